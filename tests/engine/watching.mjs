// Watches on a WebSocket, as one caller.
import assert from "node:assert/strict";
import { openSocket } from "../operations/wire.mjs";
import { eventually } from "../support/rpc.mjs";

/** A socket that is signed in as `caller`, for the length of the test `context`. */
export function socketAs(context, server, caller) {
  const headers = caller.token ? { authorization: `Bearer ${caller.token}` } : {};
  return openSocket(context, server, { headers });
}

/** Opens a watch on a doctype of the app `shop`. */
export async function watchAs(context, server, caller, doctype, where = []) {
  const socket = await socketAs(context, server, caller);
  const watch = socket.start(`docs.shop__${doctype}.watch`, { where });
  assert.ok(await watch.opened(), `the watch on ${doctype} was refused`);
  return {
    items: watch.items,
    /** The items that came before the one about `id`. Items keep their order, so this shows what was left out. */
    async before(id) {
      const position = () => watch.items().findIndex((item) => item.id === id);
      await eventually(() => position() >= 0);
      return watch.items().slice(0, position());
    },
  };
}

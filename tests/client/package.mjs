// The built npm package. Node 20 has no WebSocket of its own, so `ws` stands in.
import { WebSocket } from "ws";
import { createClient } from "../../client/dist/index.js";

globalThis.WebSocket ??= WebSocket;

export * from "../../client/dist/index.js";

/** A client that is closed when the test ends. */
export async function clientFor(context, options) {
  const client = await createClient(options);
  context.after(() => client.$close());
  return client;
}

/** `auto` opens a socket only where there is a `location`, so one is lent until the test ends. */
export function pageClientFor(context, options) {
  globalThis.location = new URL(options.url);
  context.after(() => delete globalThis.location);
  return clientFor(context, options);
}

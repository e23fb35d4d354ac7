// The site that the client's tests call: the files under site/, served by the real binary.
import { cpSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { eventually } from "../support/rpc.mjs";
import { createSite } from "../support/site.mjs";

export const TRANSPORTS = ["http", "websocket"];
export const CLERK = "clerk@example.com";
export const GUEST = "guest@example.com";

/** `files` are written on top of the site's own. */
export async function createLab(files = {}) {
  const site = await createSite();
  cpSync(new URL("site", import.meta.url), site.folder, { recursive: true });
  site.write(files);
  return site;
}

export async function serveLabWithUsers(files, options) {
  const site = await createLab(files);
  await site.addUser(CLERK, ["Clerk"]);
  await site.addUser(GUEST);
  return { site, server: await site.serve(options) };
}

/** The arguments of `streams.endless`, and ways to see what its producer does. */
export async function endlessStream(server, itemSize) {
  const [made, ended] = [await server.call("counter.create"), await server.call("counter.create")];
  const read = (id) => server.call("counter.read", id);
  return {
    args: [made, ended, itemSize],
    ended: () => eventually(() => read(ended)),
    /** Resolves to the number of items made, once it has stopped growing. */
    stalled: () =>
      eventually(async () => {
        const before = await read(made);
        await sleep(500);
        return (await read(made)) === before && before;
      }),
  };
}

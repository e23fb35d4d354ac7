// A temporary copy of the demo, set up as `cargo xtask demo` does it.
import { cpSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { freePort } from "../support/postgres.mjs";
import { createSite, root } from "../support/site.mjs";

export const ADMIN = "admin@example.com";
const source = join(root, "www/demo");

export async function copyDemo(options) {
  const site = await createSite({}, options);
  const generated = [join(source, "data"), join(source, "types")];
  cpSync(source, site.folder, { recursive: true, filter: (path) => !generated.includes(path) });
  return site;
}

export async function startDemo(options) {
  const site = await copyDemo(options);
  await site.addUser(ADMIN, ["System Admin"]);
  const port = await freePort();
  let shows = 0;
  const demo = {
    /** Starts the server, always at the same address. */
    async start() {
      demo.server = await site.serve({ port, env: { SERVER_METHODS_OUTBOUND_ALLOW_HOSTS: `127.0.0.1:${port}` } });
      demo.admin = await demo.server.as(ADMIN);
      const setup = readFileSync(join(site.folder, "setup.json"), "utf8").replaceAll("{{url}}", demo.server.url);
      for (const { method, params } of JSON.parse(setup)) await demo.admin.call(method, ...params);
    },
    /** Resolves to the id of a new show, so that a test has seats of its own. */
    async addShow(fields = {}) {
      const defaults = { organiser: "Harbour Theatre", schedule: "Monday, 18:00", price: 10.1, capacity: 10 };
      const show = { title: `Show ${++shows}`, ...defaults, ...fields };
      return (await demo.admin.call("docs.boxoffice__Show.insert", show)).id;
    },
    seatsTaken: async (show) => (await demo.server.call("docs.boxoffice__Show.get", show)).seats_taken,
    /** Resolves to the reservation's key. */
    hold: (show, seats = 2) => demo.server.call("reservations.reserve", show, seats, "Guest 1", "guest@example.com"),
    /** Resolves to a confirmed ticket and its key. */
    async buy(show, seats) {
      const key = await demo.hold(show, seats);
      return { key, ...(await demo.server.call("reservations.confirm", key)) };
    },
    /** Resolves to the password that the role extension made. */
    async resetPassword(caller, role, user, parameters = {}) {
      return (await caller.call("roles.run", role, "Reset password", user, parameters)).split(" ").at(-1);
    },
  };
  await demo.start();
  return demo;
}

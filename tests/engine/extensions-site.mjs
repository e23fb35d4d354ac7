// A served site with declared events and a System Admin, and short ways to write and run extensions on it.
import { eventually } from "../support/rpc.mjs";
import { createSite } from "../support/site.mjs";

const FILES = {
  "apps/shop/events.ts": `export default $events({
    PING: { doc: "Takes any answer.", returns: $t.any().optional() },
    NOTICE: { doc: "Asks for no answer." },
    INVOICE: { doc: "Numbers an invoice.", returns: $t.object({ number: $t.string() }) },
  });`,
  "apps/shop/doctypes/Order.doctype.ts": `
    export default $doctype({ item: { type: "Text" }, pin: { type: "Password" } }, { is_submittable: true });`,
  "apps/shop/methods/index.ts": `
    const open = { doc: "For tests.", access: "public", returns: $t.any() };
    export const fire = $method(
      { ...open, params: { event: $t.string(), payload: $t.any().optional(), scope: $t.any().optional() } },
      async (event, payload, scope) => (await $app.dispatch(event, payload ?? {}, scope)) ?? null,
    );
    export const order = $method({ ...open, params: { item: $t.string() } }, async (item) => {
      const { id } = await $app.doctype("Order").bypass().insert({ item });
      await $app.dispatch("PING", { item });
      if (item === "regret") throw new Error("Taken back");
      return id;
    });`,
};

/** The source of an extension whose `executeScript(event)` has the given body, which starts on line 3. */
export function extension(body, metadata = {}) {
  const described = JSON.stringify({ displayName: "Sample", async: false, events: ["PING"], ...metadata });
  return `function getScriptMetadata() { return ${described}; }\nfunction executeScript(event) {\n${body}\n}`;
}

/** Metadata for parameters, from their names and types; a name that ends in "!" is required. */
export function declaring(types, configurationLevels = ["SYSTEM", "ORGANIZATION", "EVENT"]) {
  const fields = Object.entries(types).map(([name, type]) => ({
    name: name.replace("!", ""),
    description: "A setting",
    type,
    required: name.endsWith("!"),
  }));
  return { parameters: { fields, configurationLevels } };
}

/** `allow` lists the mocks that scripts may reach. The result follows the server through `restart`. */
export async function serveExtensions({ files = {}, config = "", allow = [], program, env } = {}) {
  const options = { env: { ...env } };
  if (allow.length > 0) options.env.SERVER_METHODS_OUTBOUND_ALLOW_HOSTS = allow.map(({ host }) => host).join();
  const site = await createSite({ ...FILES, "server-methods.toml": config, ...files }, { program });
  await site.addUser("admin@example.com", ["System Admin"]);

  const shop = {
    site,
    async start() {
      shop.server = await site.serve(options);
      shop.admin = await shop.server.as("admin@example.com");
    },
    async restart(signal) {
      await shop.stop(signal);
      await shop.start();
    },
    stop: (signal) => shop.server.stop(signal),
    call: (...call) => shop.admin.call(...call),
    fail: (...call) => shop.admin.fail(...call),
    save: (name, body, metadata, ...scope) => shop.call("extensions.save", name, extension(body, metadata), ...scope),
    fire: (...rest) => shop.server.call("fire", "PING", ...rest),
    /** Runs `body` as the extension "probe", and resolves to its result. */
    async evaluate(body, payload = {}) {
      await shop.save("probe", body);
      return shop.fire(payload);
    },
    /** Runs `body` as the extension "probe", and resolves to the error of the call. */
    async failure(body) {
      await shop.save("probe", body);
      return shop.server.fail("fire", "PING");
    },
    async removeAll() {
      for (const { name, scope } of await shop.call("extensions.list"))
        await shop.call("extensions.remove", name, scope);
    },
    /** Waits for `count` log entries of an extension, and resolves to all of them, oldest first. */
    logged: (name, count = 1) =>
      eventually(async () => {
        const { entries } = await shop.call("extensions.log", { name });
        return entries.length >= count && entries.reverse();
      }),
    runs: async (name) => (await shop.call("system.queue.list")).runs.filter((run) => run.name === name),
    /** Waits for a queued run that has all the values in `expected`. */
    run: (name, expected) =>
      eventually(async () =>
        (await shop.runs(name)).find((run) => Object.entries(expected).every(([key, value]) => run[key] === value)),
      ),
    drained: (name) => eventually(async () => (await shop.runs(name)).length === 0),
  };
  await shop.start();
  return shop;
}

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

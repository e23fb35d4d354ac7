// Heartbeats and reconnection, on both sides of the socket.
import assert from "node:assert/strict";
import { once } from "node:events";
import { after, beforeEach, test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { createLab, TRANSPORTS } from "./lab.mjs";
import { clientFor, pageClientFor } from "./package.mjs";
import { openSocket } from "./raw-socket.mjs";
import { Tap } from "./tap.mjs";

const site = await createLab();
let server = await site.serve();
const tap = await Tap.start(server.url);
beforeEach(() => tap.reset());
after(() => {
  tap.close();
  return server.stop("SIGKILL");
});

/** Makes the client's timers run `factor` times as fast, and gives the delays that they ask for. */
function hurry(context, factor) {
  const [original, delays] = [setTimeout, []];
  context.mock.method(globalThis, "setTimeout", (task, delay, ...args) => {
    delays.push(delay);
    return original(task, delay / factor, ...args);
  });
  return delays;
}

test("the server keeps a socket that answers its pings, and closes one that does not", async (context) => {
  const strict = await (await createLab()).serve({ env: { SERVER_METHODS_LIMITS_SLOW_CLIENT_SECONDS: "0.5" } });
  context.after(() => strict.stop("SIGKILL"));
  const alive = await openSocket(context, strict);
  const dead = await openSocket(context, strict, { autoPong: false });
  assert.equal(await dead.closed, 1008);
  assert.equal(await alive.call("add", 1, 2), 3);
});

test("the client keeps an idle socket that answers its pings, and replaces one that does not", async (context) => {
  hurry(context, 30);
  const client = await clientFor(context, { url: tap.url, transport: "websocket" });
  await client.nothing();
  const [first] = tap.sockets;
  for (let beat = 0; beat < 2; beat++) assert.equal(JSON.parse((await once(first, "message"))[0]).method, "rpc.ping");
  tap.silent = true;
  await once(first, "close");
  tap.reset();
  assert.equal(await client.add(1, 2), 3);
});

test("the client waits longer after each socket that fails to open", async (context) => {
  tap.refuseSockets = true;
  const delays = hurry(context, 30);
  const client = await pageClientFor(context, { url: tap.url });
  // Only the back-off has jitter, so only its delays are fractions.
  const waits = () => delays.filter((delay) => delay % 1 > 0);
  await eventually(() => waits().length >= 5);
  tap.reset();
  assert.ok(
    waits()
      .slice(1, 5)
      .every((wait, index) => wait > 1.5 * waits()[index]),
    String(waits()),
  );
  await eventually(() => client.$transport() === "websocket");
});

for (const transport of TRANSPORTS) {
  test(`a watch goes on after the server restarts, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    const changes = client.docs.lab__Note.watch();
    await changes.ready;
    assert.equal(await server.stop(), 0);
    server = await site.serve();
    tap.target = server.url;
    assert.equal((await changes.next()).value.type, "missed");
    const { id } = await client.docs.lab__Note.insert({ topic: "back" });
    assert.equal((await changes.next()).value.id, id);
  });
}

import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { eventually } from "../support/rpc.mjs";
import { request } from "./ledger.mjs";
import { serveLedger } from "./sites.mjs";
import { exchange, openConnection, openSocket, postHead } from "./wire.mjs";

const IMPATIENT = { limits: { slow_client_seconds: 0.5 } };
const LARGE_REPLY = request("repeat", "x", 15_000_000);

function posting(message) {
  const body = JSON.stringify(message);
  return postHead(body.length) + body;
}

const healthStatus = async (server) => (await exchange(server, "/server-methods/health").catch(() => ({}))).status;

test("a connection past the limit is refused at once, until another closes", async (t) => {
  const server = await serveLedger(t, { limits: { connections: 2 } });
  const open = () => openConnection(t, server, posting(request("echo", 1)));
  const held = [await open(), await open()];
  for (const connection of held) assert.match(await connection.answer(), /"result":1/);
  assert.match(await (await open()).answer(), /^HTTP\/1.1 503 [^]*"limit"/);
  held[0].socket.destroy();
  await eventually(async () => (await healthStatus(server)) === 200);
});

test("a WebSocket past the limit is refused until another closes, while HTTP goes on", async (t) => {
  const server = await serveLedger(t, { limits: { sockets: 2 } });
  const [first] = [await openSocket(t, server), await openSocket(t, server)];
  await assert.rejects(openSocket(t, server), /503/);
  assert.equal(await server.call("echo", 1), 1);
  first.socket.terminate();
  await eventually(() => openSocket(t, server).catch(() => false));
});

test("a client that sends nothing, or never ends its headers, is disconnected", async (t) => {
  const server = await serveLedger(t, IMPATIENT);
  const silent = await openConnection(t, server);
  const dripping = await openConnection(t, server, "GET / HTTP/1.1\r\nx-slow: ");
  const drip = setInterval(() => dripping.socket.write("x"), 100);
  t.after(() => clearInterval(drip));
  await Promise.all([silent.closed(), dripping.closed()]);
  assert.equal(await healthStatus(server), 200);
});

test("a body that stalls, or only drips, is refused with 408", async (t) => {
  const server = await serveLedger(t, IMPATIENT);
  const stalled = await openConnection(t, server, `${postHead(1000)}{`);
  const dripping = await openConnection(t, server, postHead(1000));
  const drip = setInterval(() => dripping.received() || dripping.socket.write(" "), 100);
  t.after(() => clearInterval(drip));
  for (const connection of [stalled, dripping]) {
    assert.match(await connection.answer(), /^HTTP\/1.1 408 [^]*"limit"/);
    await connection.closed();
  }
});

test("a client that does not read its reply loses its connection", async (t) => {
  const server = await serveLedger(t, { limits: { ...IMPATIENT.limits, connections: 1 } });
  const deaf = await openConnection(t, server, posting(LARGE_REPLY));
  deaf.socket.pause();
  await eventually(async () => (await healthStatus(server)) === 200);
  deaf.socket.resume();
  await deaf.closed();
  assert.ok(deaf.received().length < 15_000_000, "the whole reply was kept for it");
});

test("a WebSocket that does not read its replies loses its place", async (t) => {
  const server = await serveLedger(t, { limits: { ...IMPATIENT.limits, sockets: 1 } });
  const { socket } = await openSocket(t, server);
  socket.pause();
  socket.send(JSON.stringify(LARGE_REPLY));
  await eventually(() => openSocket(t, server).catch(() => false));
});

test("a slow call, and a quiet WebSocket, are not slow clients", async (t) => {
  const server = await serveLedger(t, IMPATIENT);
  const socket = await openSocket(t, server);
  assert.equal(await server.call("wait", "patient", 1200), "patient");
  await sleep(300);
  assert.equal((await socket.start("echo", 1).reply()).result, 1);
});

test("endless headers are refused", async (t) => {
  const server = await serveLedger(t);
  const connection = await openConnection(t, server, `GET / HTTP/1.1\r\nx-long: ${"x".repeat(1 << 20)}`);
  await connection.closed();
  assert.match(connection.received(), /^(HTTP\/1.1 431 |$)/);
  assert.equal(await healthStatus(server), 200);
});

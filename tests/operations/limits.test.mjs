// The limits on what a call may hold or do. connections.test.mjs has those on connections.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { batchOf, request } from "./ledger.mjs";
import { ADMIN, began, copySite, serveDuring, serveLedger } from "./sites.mjs";
import { openConnection, openSocket, postHead } from "./wire.mjs";

const kindOf = (reply) => reply.error?.data.kind ?? "result";
const echoOfSize = (bytes) => JSON.stringify(request("echo", "x")).padEnd(bytes);
const nest = (depth) => JSON.parse("[".repeat(depth) + "]".repeat(depth));

/** A server that answers nothing until `release`, with the settings that let a script wait for it. */
async function holdRequests(t) {
  const holder = createServer().listen(0, "127.0.0.1");
  await once(holder, "listening");
  const release = () => holder.close().closeAllConnections();
  t.after(release);
  const host = `127.0.0.1:${holder.address().port}`;
  return { host, outbound: { allow_hosts: host, seconds: 60 }, arrived: once(holder, "request"), release };
}

test("the manifest states the default limits", async (t) => {
  const { limits } = await (await (await serveLedger(t)).request("/server-methods/manifest")).json();
  assert.deepEqual(limits, { batch: 1000, bodyBytes: 16 << 20, nesting: 64 });
});

test("a body of body_bytes is read, and one byte more is refused with 413", async (t) => {
  const server = await serveLedger(t, { limits: { body_bytes: 2000 } });
  assert.equal((await (await server.post(echoOfSize(2000))).json()).result, "x");
  const response = await server.post(echoOfSize(2001));
  const { error } = await response.json();
  assert.deepEqual([response.status, error.data.kind], [413, "limit"]);
  assert.match(error.message, /2000/);
});

test("body_bytes refuses an announced length at once, and a chunked body before its end", async (t) => {
  const server = await serveLedger(t, { limits: { body_bytes: 2000 } });
  const chunks = `3e8\r\n${" ".repeat(1000)}\r\n`.repeat(3);
  for (const path of ["/rpc", "/length"]) {
    for (const text of [postHead(1e12, path), postHead("chunked", path) + chunks]) {
      assert.match(await (await openConnection(t, server, text)).answer(), /^HTTP\/1.1 413 [^]*"limit"/);
    }
  }
});

test("a WebSocket message past body_bytes closes that socket alone", async (t) => {
  const server = await serveLedger(t, { limits: { body_bytes: 2000 } });
  const [offender, other] = [await openSocket(t, server), await openSocket(t, server)];
  offender.socket.send(echoOfSize(2001));
  assert.equal(await offender.closeCode(), 1009);
  assert.equal((await other.start("echo", 1).reply()).result, 1);
});

test("buffered_bytes bounds all bodies together, and is freed when a client leaves", async (t) => {
  const server = await serveLedger(t, { limits: { body_bytes: 100_000, buffered_bytes: 150_000 } });
  const attempt = () => server.post(echoOfSize(90_000));
  let stalled;
  const refusal = await eventually(async () => {
    // If the attempt is read first, it is the stalled body that is refused.
    if (!stalled || stalled.received()) stalled = await openConnection(t, server, postHead(1e5) + " ".repeat(99_000));
    const response = await attempt();
    return response.status === 503 && !stalled.received() && response;
  });
  assert.equal(kindOf(await refusal.json()), "limit");
  assert.equal(await server.call("echo", "small"), "small");
  stalled.socket.destroy();
  await eventually(async () => (await attempt()).status === 200);
});

test("the body of a client that left counts towards buffered_bytes while its call runs", async (t) => {
  const server = await serveLedger(t, { limits: { body_bytes: 100_000, buffered_bytes: 150_000, script_seconds: 30 } });
  const body = JSON.stringify(request("wait", "abandoned", 25_000)).padEnd(99_000);
  const connection = await openConnection(t, server, postHead(body.length) + body);
  await began(server, "abandoned");
  connection.socket.end();
  await connection.closed();
  assert.equal((await server.post(echoOfSize(90_000))).status, 503);
});

test("replies count towards buffered_bytes, so a small batch cannot ask for unbounded memory", async (t) => {
  const server = await serveLedger(t, { limits: { body_bytes: 200_000, buffered_bytes: 1_000_000 } });
  const kinds = (await server.send(batchOf(100, () => request("repeat", "x", 100_000)))).map(kindOf);
  assert.deepEqual(new Set(kinds), new Set(["result", "limit"]));
  assert.equal((await server.call("repeat", "x", 100_000)).length, 100_000);
});

test("nesting past the limit is refused, however deep", async (t) => {
  const server = await serveLedger(t, { limits: { nesting: 10 } });
  assert.deepEqual(await server.call("echo", nest(10)), nest(10));
  assert.equal(await server.call("echo", "[".repeat(50)), "[".repeat(50));
  assert.equal((await server.fail("echo", nest(11))).kind, "limit");
  const abyss = JSON.stringify(request("echo", [])).replace("[]", "[".repeat(1e6) + "]".repeat(1e6));
  assert.equal(kindOf(await (await server.post(abyss)).json()), "limit");
});

test("a batch past the limit is refused whole", async (t) => {
  const server = await serveLedger(t, { limits: { batch: 3 } });
  const increments = (count) => server.send(batchOf(count, () => request("increment")));
  assert.equal(kindOf(await increments(4)), "limit");
  assert.deepEqual((await increments(3)).map((reply) => reply.result).sort(), [1, 2, 3]);
});

test("a call past the calls in flight is refused without waiting, on both transports", async (t) => {
  const { host, outbound, arrived, release } = await holdRequests(t);
  const server = await serveLedger(t, { limits: { calls: 2, script_seconds: 30 }, outbound });
  const socket = await openSocket(t, server);
  socket.start("wait", "holder", 25_000);
  const fetching = socket.start("recordAndFetch", "fetching", `http://${host}/`);
  await Promise.all([began(server, "holder"), arrived]);

  assert.equal((await server.fail("echo", 1)).kind, "limit");
  assert.equal(kindOf(await socket.start("echo", 1).reply()), "limit");
  assert.equal((await server.request("/length", { method: "POST", body: "abc" })).status, 429);
  assert.equal((await server.request("/server-methods/health")).status, 200);

  release();
  await fetching.reply();
  assert.equal(await server.call("echo", 1), 1);
});

test("a watch past the limit is refused until another ends, and watches leave room for calls", async (t) => {
  const server = await serveLedger(t, { limits: { watches: 1, calls: 1 } });
  const socket = await openSocket(t, server);
  const watch = () => socket.start("docs.ledger__Entry.watch");
  const first = watch();
  await first.opened();
  assert.equal(kindOf(await watch().reply()), "limit");
  assert.equal(await server.call("echo", 1), 1);
  first.cancel();
  await eventually(() => watch().opened());
});

test("a script's stream past the limit is refused until another ends", async (t) => {
  const socket = await openSocket(t, await serveLedger(t, { limits: { streams: 2 } }));
  const streams = [socket.start("ticks"), socket.start("ticks")];
  await Promise.all(streams.map((stream) => stream.opened()));
  assert.equal(kindOf(await socket.start("ticks").reply()), "limit");
  streams[0].cancel();
  await eventually(() => socket.start("ticks").opened());
});

test("the rate limit counts each call of a batch, and lifts with time", async (t) => {
  const server = await serveLedger(t, { limits: { rate_per_second: 2, rate_burst: 5 } });
  const kinds = (await server.send(batchOf(8, () => request("echo", 1)))).map(kindOf);
  assert.deepEqual(kinds.sort(), [...Array(3).fill("limit"), ...Array(5).fill("result")]);
  await eventually(async () => (await server.send(request("echo", 1))).result);
});

test("a signed-in user has a rate apart from their address", async (t) => {
  const site = await copySite("ledger");
  await site.addUser(ADMIN);
  const server = await serveDuring(t, site, { limits: { rate_per_second: 0.001, rate_burst: 3 } });
  const user = await server.as(ADMIN);
  const kindsFor = async (who) => (await who.send(batchOf(4, () => request("echo", 1)))).map(kindOf).sort();
  assert.deepEqual(await kindsFor(server), ["limit", "limit", "result", "result"]);
  assert.deepEqual(await kindsFor(user), ["limit", "result", "result", "result"]);
});

test("a page cannot select more documents than the page limit", async (t) => {
  const server = await serveLedger(t, { limits: { page: 2 } });
  for (const label of "abc") await server.call("record", label);
  const { docs, count } = await server.call("docs.ledger__Entry.select");
  assert.deepEqual([docs.length, count], [2, 3]);
  assert.match((await server.fail("docs.ledger__Entry.select", { limit: 3 })).kind, /limit|validation/);
});

test("a script is stopped at script_seconds, and the server goes on", async (t) => {
  const server = await serveLedger(t, { limits: { script_seconds: 0.5 } });
  assert.equal((await server.fail("spin")).kind, "timeout");
  assert.equal(await server.call("increment"), 1);
});

test("a script is stopped at script_memory_mb, and the server goes on", async (t) => {
  const server = await serveLedger(t, { limits: { script_memory_mb: 32 } });
  assert.equal((await server.fail("hoard", 64)).kind, "limit");
  assert.equal(await server.call("hoard", 8), 8);
});

test("a call that waits is stopped at call_seconds, and its writes are undone", async (t) => {
  const { host, outbound } = await holdRequests(t);
  const server = await serveLedger(t, { limits: { call_seconds: 2, script_seconds: 1 }, outbound });
  const { kind, message } = await server.fail("recordAndFetch", "late", `http://${host}/`);
  assert.equal(kind, "timeout", message);
  assert.equal(await server.call("record", "late"), "E-0000001");
});

test("a job is stopped at job_seconds, and waits for a retry", async (t) => {
  const site = await copySite("ledger");
  await site.addUser(ADMIN, ["System Admin"]);
  const admin = await (await serveDuring(t, site, { limits: { job_seconds: 0.5 } })).as(ADMIN);
  await admin.call("queueSlowJob", "slow", 3000);
  const run = await eventually(async () => (await admin.call("system.queue.list", { state: "retrying" })).runs[0]);
  assert.match(run.lastError, /time|longer/);
  assert.equal(await admin.call("docs.ledger__Receipt.count"), 0);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { labelsOf } from "./ledger.mjs";
import { began, copySite, emptyDatabase, serveDuring, serveLedger, STORES } from "./sites.mjs";
import { exchange, openConnection, openSocket } from "./wire.mjs";

// Shorter than the default shutdown_seconds, so a server that waits for idle clients fails.
const PROMPT = { timeout: 20_000 };

for (const store of STORES) {
  test(`SIGTERM lets a running call commit and answer, and takes no new ones, on ${store}`, async (t) => {
    const site = await copySite("ledger", { database: await emptyDatabase(store) });
    const server = await serveDuring(t, site);
    let answered = false;
    const call = server.call("recordSlowly", "running", 1500).then(() => (answered = true));
    await began(server, "running");
    const stopped = server.stop("SIGTERM");
    await eventually(async () => (await exchange(server, "/server-methods/ready").catch(() => ({}))).status !== 200);
    assert.equal(answered, false, "the server was still ready while it drained");
    await call;
    assert.equal(await stopped, 0);
    assert.deepEqual(await labelsOf(await serveDuring(t, site), "Entry"), ["running"]);
  });
}

test("SIGTERM answers a WebSocket's running call, then closes it as going away", PROMPT, async (t) => {
  const server = await serveLedger(t);
  const socket = await openSocket(t, server);
  const call = socket.start("wait", "running", 700);
  await began(server, "running");
  assert.equal(await server.stop("SIGTERM"), 0);
  assert.equal((await call.reply()).result, "running");
  assert.equal(await socket.closeCode(), 1001);
});

test("idle connections and endless streams do not hold up a shutdown", PROMPT, async (t) => {
  const server = await serveLedger(t);
  await server.call("echo", 1);
  await openConnection(t, server);
  const socket = await openSocket(t, server);
  await Promise.all([socket.start("ticks").opened(), socket.start("docs.ledger__Entry.watch").opened()]);
  const watch = { jsonrpc: "2.0", id: 1, method: "docs.ledger__Entry.watch" };
  const overHttp = await server.post(JSON.stringify(watch), { accept: "application/x-ndjson" });
  assert.equal(await server.stop("SIGTERM"), 0);
  assert.match(await overHttp.text(), /rpc\.open/);
});

test("SIGTERM lets a running job finish", PROMPT, async (t) => {
  const site = await copySite("ledger");
  const server = await serveDuring(t, site);
  await server.call("queueSlowJob", "job", 700);
  await began(server, "job");
  assert.equal(await server.stop("SIGTERM"), 0);
  const next = await serveDuring(t, site);
  assert.deepEqual(await labelsOf(next, "Receipt"), ["job"]);
  assert.doesNotMatch(next.log(), /began job/);
});

test("a call that outlasts shutdown_seconds is cut off and undone", PROMPT, async (t) => {
  const site = await copySite("ledger");
  const server = await serveDuring(t, site, { http: { shutdown_seconds: 0.5 }, limits: { script_seconds: 30 } });
  const cutOff = assert.rejects(server.call("recordSlowly", "endless", 25_000));
  await began(server, "endless");
  await server.stop("SIGTERM");
  await cutOff;
  assert.deepEqual(await labelsOf(await serveDuring(t, site), "Entry"), []);
});

test("SIGINT shuts down as SIGTERM does", PROMPT, async (t) => {
  const server = await serveLedger(t);
  const call = server.call("wait", "running", 300);
  await began(server, "running");
  assert.deepEqual(await Promise.all([server.stop("SIGINT"), call]), [0, "running"]);
});

import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { startPostgres } from "../support/postgres.mjs";
import { caller, eventually } from "../support/rpc.mjs";
import { freshDatabase } from "../support/site.mjs";
import { assertBalanced, greeting, labelsOf, recordOnce, request, startWriters } from "./ledger.mjs";
import { ADMIN, began, copySite, serveDuring } from "./sites.mjs";
import { report, sized } from "./soak.mjs";
import { openSocket } from "./wire.mjs";

const COUNT = sized({ short: 100, long: 1000 });

let cluster;
before(async () => (cluster = await startPostgres()));
after(() => cluster.stop());

/** Two nodes, each with its own copy of the site, that start at once on an empty database. */
async function twoNodes(t) {
  const database = await freshDatabase(cluster.url);
  const sites = await Promise.all([copySite("ledger", { database }), copySite("ledger", { database })]);
  const nodes = await Promise.all(sites.map((site) => serveDuring(t, site)));
  const spread = (count, act) => Promise.all(Array.from({ length: count }, (_, n) => act(nodes[n % 2], n)));
  return { nodes, spread, site: sites[0] };
}

async function watchEntries(t, node) {
  const watch = (await openSocket(t, node)).start("docs.ledger__Entry.watch");
  await watch.opened();
  return watch;
}

const sees = (watch, label) => eventually(() => watch.items().some((change) => change.doc?.label === label));
const readiness = async (node) => (await node.request("/server-methods/ready")).status;

test("nodes that start together create the schema and the fixtures once", async (t) => {
  const { spread } = await twoNodes(t);
  assert.deepEqual(await spread(2, (node) => node.call("docs.ledger__Counter.count")), [1, 1]);
});

test("concurrent increments on two nodes add up", async (t) => {
  const { nodes, spread } = await twoNodes(t);
  const values = await spread(COUNT, (node) => node.call("increment"));
  assert.equal(new Set(values).size, COUNT);
  assert.equal((await nodes[0].call("docs.ledger__Counter.get", "main")).value, COUNT);
  report(t, { "increments, all counted": COUNT });
});

test("two nodes number their documents without a gap or a double, and complete each job", async (t) => {
  const { nodes, spread } = await twoNodes(t);
  const ids = [];
  while (ids.length < COUNT) ids.push(...(await spread(100, (node, n) => node.call("record", `${ids.length + n}`))));
  const numbers = ids.map((id) => Number(id.slice("E-".length))).sort((a, b) => a - b);
  assert.deepEqual(numbers, Array.from(ids.keys(), (index) => index + 1));
  assert.equal((await assertBalanced(nodes[1], [])).length, COUNT);
  report(t, { "jobs, each completed once": COUNT });
});

test("one key sent to both nodes at once runs once", async (t) => {
  const { nodes, spread } = await twoNodes(t);
  for (let round = 1; round <= 10; round++) {
    const replies = await spread(4, (node) => node.send({ ...request("increment"), meta: { key: `key-${round}` } }));
    for (const reply of replies) assert.deepEqual(reply, { jsonrpc: "2.0", id: 1, result: round });
  }
  const other = await nodes[1].send({ ...request("record", "other"), meta: { key: "key-1" } });
  assert.equal(other.error.data.kind, "conflict");
});

test("a watcher on one node sees each write on both, once", async (t) => {
  const { nodes } = await twoNodes(t);
  const watch = await watchEntries(t, nodes[0]);
  await nodes[0].call("record", "near");
  // Larger than the 8,000 bytes that a NOTIFY can carry.
  await nodes[1].call("record", "far", "x".repeat(20_000));
  await nodes[1].call("record", "last");
  await sees(watch, "last");
  const seen = watch.items().map(({ type, doc }) => `${type} ${doc.label} ${doc.note?.length ?? 0}`);
  assert.deepEqual(seen, ["insert near 0", "insert far 20000", "insert last 0"]);
});

test("extension changes and a revoked token reach the other node", async (t) => {
  const { nodes, site } = await twoNodes(t);
  await site.addUser(ADMIN, ["System Admin"]);
  const here = await nodes[0].as(ADMIN);
  const there = caller(nodes[1].url, { authorization: `Bearer ${here.token}` });
  const greets = (text) => eventually(async () => (await there.call("greet")) === text);

  for (const text of ["hello", "welcome"]) {
    await here.call("extensions.save", "greeting", greeting(text));
    await greets(text);
  }
  await here.call("extensions.disable", "greeting");
  await greets(null);

  assert.equal((await there.call("auth.me")).email, ADMIN);
  await here.call("auth.logout");
  await eventually(async () => (await there.send(request("extensions.list"))).error?.data.kind === "unauthenticated");
});

test("killing one node under load loses nothing", async (t) => {
  const { nodes } = await twoNodes(t);
  const writers = nodes.map((node, n) => startWriters(node, `node${n}`));
  await writers[0].reach(COUNT / 4);
  await nodes[0].stop("SIGKILL");
  const [killed, survivor] = await Promise.all(writers.map((writer) => writer.stop()));
  assert.deepEqual(survivor.unanswered, []);

  for (const label of killed.unanswered) assert.equal((await recordOnce(nodes[1], label)).error, undefined);
  const labels = [...killed.acknowledged, ...killed.unanswered, ...survivor.acknowledged];
  assert.equal((await assertBalanced(nodes[1], labels)).length, labels.length);
  report(t, { "writes around the kill, all kept": labels.length });
});

test("the job that a killed node was running is finished by the other", async (t) => {
  const { nodes } = await twoNodes(t);
  await nodes[0].call("queueSlowJob", "orphan", 1000);
  const runner = await eventually(() => nodes.find((node) => node.log().includes("began orphan")));
  await runner.stop("SIGKILL");
  const survivor = nodes.find((node) => node !== runner);
  await eventually(() => survivor.call("docs.ledger__Receipt.count"), 60_000);
  await began(survivor, "orphan");
  assert.deepEqual(await labelsOf(survivor, "Receipt"), ["orphan"]);
});

test("after PostgreSQL restarts, both nodes recover by themselves", async (t) => {
  const { nodes, spread } = await twoNodes(t);
  const watch = await watchEntries(t, nodes[0]);
  await spread(20, (node, n) => node.call("record", `before-${n}`));

  await cluster.restart(() =>
    spread(2, async (node) => {
      assert.equal(await readiness(node), 503);
      assert.equal((await node.request("/server-methods/health")).status, 200);
      assert.equal((await node.fail("record", "during")).kind, "internal");
    }),
  );
  const restarted = performance.now();
  await spread(2, (node) => eventually(async () => (await readiness(node)) === 200));
  const milliseconds = Math.round(performance.now() - restarted);

  await spread(20, (node, n) => node.call("record", `after-${n}`));
  await eventually(() => watch.items().some((change) => change.type === "missed"));
  await nodes[1].call("record", "watched");
  await sees(watch, "watched");
  assert.equal((await assertBalanced(nodes[0], [])).length, 41);
  report(t, { "milliseconds from PostgreSQL's return until both were ready": milliseconds });
});

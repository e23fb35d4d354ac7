import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { PASSWORD } from "../support/site.mjs";
import { greeting } from "./ledger.mjs";
import { ADMIN, began, copySite, emptyDatabase, serveDuring, serveLedger, STORES } from "./sites.mjs";
import { openSocket } from "./wire.mjs";

const TOKEN = "a-token-for-the-scraper";
const bearer = (token) => ({ headers: { authorization: `Bearer ${token}` } });
const metricsStatus = async (who, init) => (await who.request("/server-methods/metrics", init)).status;

/** The samples by name, less the prefix. Each line must be in Prometheus's text format, under its TYPE. */
async function scrape(server) {
  const response = await server.request("/server-methods/metrics", bearer(TOKEN));
  assert.match(response.headers.get("content-type"), /^text\/plain; version=0\.0\.4/);
  const samples = {};
  let family;
  for (const line of (await response.text()).trimEnd().split("\n")) {
    family = /^# TYPE server_methods_(\w+) (counter|gauge|histogram)$/.exec(line)?.[1] ?? family;
    if (line.startsWith("#")) continue;
    const [, name, value] = /^server_methods_(\w+(?:\{\w+="[^"]*"\})?) ([\d.]+)$/.exec(line) ?? assert.fail(line);
    assert.ok(name.startsWith(family) && !(name in samples), line);
    samples[name] = Number(value);
  }
  return samples;
}

async function serveWithAdmin(t, settings) {
  const site = await copySite("ledger");
  await site.addUser(ADMIN, ["System Admin"]);
  const server = await serveDuring(t, site, settings);
  return { site, server, admin: await server.as(ADMIN) };
}

const jsonLines = (server) => server.log().split("\n").slice(0, -1).map((line) => JSON.parse(line));
const logged = (server, matches) => eventually(() => jsonLines(server).find(matches));

for (const store of STORES) {
  test(`health and ready answer anyone, even while a call holds the write turn, on ${store}`, async (t) => {
    const site = await copySite("ledger", { database: await emptyDatabase(store) });
    const server = await serveDuring(t, site, { limits: { script_seconds: 30 } });
    (await openSocket(t, server)).start("recordSlowly", "holder", 25_000);
    await began(server, "holder");
    for (const [probe, text] of Object.entries({ health: "ok", ready: "ready" })) {
      const response = await server.request(`/server-methods/${probe}`);
      assert.deepEqual([response.status, await response.text()], [200, text]);
      assert.equal(response.headers.get("cache-control"), "no-store");
    }
  });
}

test("metrics are for the token or a System Admin", async (t) => {
  const { site, server, admin } = await serveWithAdmin(t, { http: { metrics_token: TOKEN } });
  await site.addUser("clerk@example.com");
  assert.equal(await metricsStatus(server), 401);
  assert.equal(await metricsStatus(server, bearer(`${TOKEN}x`)), 401);
  assert.equal(await metricsStatus(await server.as("clerk@example.com")), 403);
  assert.equal(await metricsStatus(server, bearer(TOKEN)), 200);
  assert.equal(await metricsStatus(admin), 200);
});

test("with no token set, an empty one does not open the metrics", async (t) => {
  assert.equal(await metricsStatus(await serveLedger(t), bearer("")), 401);
});

test("metrics count calls, hooks, jobs and extensions by outcome", async (t) => {
  const { server, admin } = await serveWithAdmin(t, { http: { metrics_token: TOKEN } });
  await admin.call("extensions.save", "greeting", greeting("hello"));
  const before = await scrape(server);
  await server.call("record", "counted");
  await server.call("greet");
  await server.fail("record", "counted");
  await server.fail("no such method");
  const after = await eventually(() => scrape(server).then((samples) => samples.job_seconds_count && samples));

  for (const [name, growth] of Object.entries({
    'calls_total{outcome="ok"}': 2,
    'calls_total{outcome="conflict"}': 1,
    'calls_total{outcome="not_found"}': 1,
    'call_seconds_bucket{le="+Inf"}': 4,
    call_seconds_count: 4,
    'hooks_total{outcome="ok"}': 1,
    'jobs_total{outcome="ok"}': 1,
    'extensions_total{outcome="ok"}': 1,
  })) {
    assert.equal(after[name] - (before[name] ?? 0), growth, name);
  }
  assert.ok(after.extension_processes > 0);
  assert.doesNotMatch(Object.keys(after).join(), /no such method/);
});

test("metrics show the calls in flight, the sockets, the queue and the workers", async (t) => {
  const settings = { http: { metrics_token: TOKEN }, jobs: { concurrency: 2 }, limits: { script_seconds: 30 } };
  const server = await serveLedger(t, settings);
  for (const label of ["first", "second", "third"]) await server.call("queueSlowJob", label, 25_000);
  (await openSocket(t, server)).start("wait", "caller", 25_000);
  await Promise.all([began(server, "caller"), began(server, "first")]);
  const samples = await scrape(server);
  const names = ["calls_in_flight", "sockets", 'queue_runs{state="running"}', 'queue_runs{state="waiting"}'];
  assert.deepEqual(names.map((name) => samples[name]), [1, 1, 1, 2]);
  assert.ok(samples['worker_threads{pool="jobs"}'] > 0);
});

test("an internal error is logged under the request id that the caller gets, and only there", async (t) => {
  const server = await serveLedger(t, { log: { format: "json" } });
  const { requestId, message } = await server.fail("misbehave");
  assert.doesNotMatch(message, /a detail/);
  const line = await logged(server, (line) => line.request_id === requestId);
  assert.deepEqual([line.level, line.method, line.kind], ["ERROR", "misbehave", "internal"]);
  assert.match(line.error, /a detail for the log alone[^]*methods\/index\.ts:\d+/);
  assert.ok(Date.parse(line.timestamp));
});

test("a script's console output carries the id of its call", async (t) => {
  const server = await serveLedger(t, { log: { format: "json", level: "debug" } });
  await server.call("wait", "traced", 0);
  const { request_id: id } = await logged(server, (line) => line.method === "wait");
  const output = await logged(server, (line) => line.message.includes("began traced"));
  assert.equal(output.request_id, id ?? assert.fail("the call's line has no id"));
});

test("a caller's text cannot forge a line of the text log", async (t) => {
  const server = await serveLedger(t);
  const { requestId } = await server.fail("missing\nforged \u001b[31m");
  await eventually(() => server.log().includes(requestId));
  assert.doesNotMatch(server.log(), /^forged/m);
  assert.ok(!server.log().includes("\u001b"));
});

test("the log's level hides what is below it", async (t) => {
  const server = await serveLedger(t, { log: { level: "error" } });
  const [refused, broken] = [await server.fail("echo"), await server.fail("misbehave")];
  await eventually(() => server.log().includes(broken.requestId));
  assert.ok(!server.log().includes(refused.requestId));
});

test("the most talkative log holds no password and no token", async (t) => {
  const { server, admin } = await serveWithAdmin(t, { log: { level: "trace" }, http: { metrics_token: TOKEN } });
  await scrape(server);
  await admin.call("docs.core__User.insert", { email: "new@example.com", password: PASSWORD });
  await server.fail("auth.token", ADMIN, `${PASSWORD}!`);
  const { requestId } = await server.fail("auth.token", ADMIN, [PASSWORD]);
  await eventually(() => server.log().includes(requestId));
  for (const secret of [PASSWORD, TOKEN, admin.token]) assert.ok(!server.log().includes(secret), secret);
});

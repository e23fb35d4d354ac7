import assert from "node:assert/strict";
import { after, afterEach, test } from "node:test";
import { startMock } from "./extensions-mock.mjs";
import { declaring, serveExtensions } from "./extensions-site.mjs";

const HOUR = 3600;
const mock = await startMock();
const shop = await serveExtensions({
  program: "test-host",
  allow: [mock],
  config: `
    [jobs]
    concurrency = 4
    [extensions]
    script_seconds = 1
    total_seconds = 60
    [outbound]
    seconds = 60`,
});
after(() => shop.stop("SIGKILL").then(mock.close));
afterEach(() => shop.removeAll());

const advance = (seconds) => shop.call("host.advanceClock", seconds);
const now = async () => Date.parse(await shop.call("host.now")) / 1000;
const seconds = (time) => Date.parse(time) / 1000;

/** Saves an extension that posts to the mock, and throws unless the test answers with a success. */
async function saveWebhook(name, metadata = {}) {
  const body = `var sent = { key: executionKey, settings: extensionParameters, item: globalThis.item };
    var response = simpleHttpClient.post("${mock.url}/${name}", {}, sent);
    if (!response.isSuccessful()) throw new Error("Answered " + response.getCode());`;
  await shop.save(name, body, { async: true, ...metadata });
  return async (number = 1) => {
    const { body, answer } = await mock.request(`/${name}`, number);
    return { ...JSON.parse(body), answer };
  };
}

test("the dispatching call returns while the other server has yet to answer", async () => {
  const delivery = await saveWebhook("patient");
  await shop.server.call("order", "gala");
  const { item, answer } = await delivery();
  const { kind, event, attempts } = await shop.run("patient", { state: "running" });
  assert.deepEqual([item, kind, event, attempts], ["gala", "extension", "PING", 1]);
  answer();
  await shop.drained("patient");
  assert.equal(mock.requests("/patient").length, 1);
});

test("a call that is rolled back queues nothing", async () => {
  const delivery = await saveWebhook("undone");
  await shop.server.fail("order", "regret");
  await shop.server.call("order", "kept");
  (await delivery()).answer();
  await shop.drained("undone");
  assert.deepEqual(
    mock.requests("/undone").map(({ body }) => JSON.parse(body).item),
    ["kept"],
  );
});

test("retries start at 2 s and double, under one key, until the run is discarded at 36 h", async () => {
  const delivery = await saveWebhook("failing");
  await shop.fire();
  const keys = new Set();
  const stretches = [];
  const deadline = seconds((await shop.run("failing", {})).createdAt) + 36 * HOUR;
  for (let attempts = 1; attempts <= 15; attempts++) {
    const { key, answer } = await delivery(attempts);
    keys.add(key);
    const earliest = await now();
    answer(500);
    const due = seconds((await shop.run("failing", { state: "retrying", attempts })).nextAttemptAt);
    const latest = await now();
    const delay = 2 ** attempts;
    assert.ok(due >= earliest + delay && due <= latest + delay * 1.25, `retry ${attempts} after ${due - earliest} s`);
    if (delay > 60) {
      stretches.push((due - earliest) / delay);
      await advance(Math.floor(due - latest) - 30);
      assert.equal((await shop.runs("failing"))[0].attempts, attempts, "it ran before its time");
    }
    await advance(Math.max(0, Math.ceil(due - (await now()))));
  }
  assert.ok(Math.max(...stretches) - Math.min(...stretches) > 0.03, `no jitter in ${stretches}`);

  // The sixteenth delay would pass the 36 hours, so the last attempt is made as they end.
  (await delivery(16)).answer(500);
  const { nextAttemptAt } = await shop.run("failing", { state: "retrying", attempts: 16 });
  assert.equal(seconds(nextAttemptAt), deadline);
  await advance(Math.ceil(deadline - (await now())));
  (await delivery(17)).answer(500);
  const discarded = await shop.run("failing", { state: "discarded" });
  assert.deepEqual([discarded.attempts, discarded.nextAttemptAt, keys.size], [17, null, 1]);
  assert.match(discarded.lastError, /Answered 500/);

  await advance(48 * HOUR);
  assert.deepEqual(await shop.runs("failing"), [discarded]);
});

test("a retry still sees the values of its EVENT level", async () => {
  const delivery = await saveWebhook("scoped", declaring({ room: "TEXT" }));
  const scope = { organization: "north", event: "gala" };
  await shop.call("extensions.configure", "scoped", { room: "system" });
  await shop.call("extensions.configure", "scoped", { room: "event" }, scope);
  await shop.fire({}, scope);
  (await delivery()).answer(500);
  await advance(3);
  const { settings, answer } = await delivery(2);
  answer();
  assert.deepEqual(settings, { room: "event" });
  await shop.drained("scoped");
});

test("an admin discards a run, finds it listed, and retries it under the same key", async () => {
  const delivery = await saveWebhook("managed");
  await shop.fire();
  const first = await delivery();
  first.answer(500);
  const { id } = await shop.run("managed", { state: "retrying" });
  await shop.call("system.queue.discard", id);
  await advance(40 * HOUR);
  const { runs } = await shop.call("system.queue.list", { state: "discarded" });
  assert.equal(runs.find((run) => run.id === id).attempts, 1);

  await shop.call("system.queue.retry", id);
  const second = await delivery(2);
  assert.equal(second.key, first.key);
  second.answer();
  await shop.drained("managed");
  assert.equal((await shop.fail("system.queue.retry", id)).kind, "not_found");
});

test("a retry runs the script as it has been mended since", async () => {
  await shop.save("mended", "throw 'Broken';", { async: true });
  await shop.fire();
  await shop.run("mended", { state: "retrying" });
  await shop.save("mended", "extensionLogger.logSuccess('Whole');", { async: true });
  await advance(60);
  await shop.drained("mended");
  assert.equal((await shop.logged("mended", 2)).at(-1).message, "Whole");
});

test("a slow extension leaves room for the others", async () => {
  const slow = await saveWebhook("slow");
  const quick = await saveWebhook("quick", { events: ["NOTICE"] });
  for (let run = 0; run < 6; run++) await shop.fire();
  await slow(2);
  await shop.server.call("fire", "NOTICE");
  (await quick()).answer();
  await shop.drained("quick");
  assert.equal(mock.requests("/slow").length, 2);

  const keys = new Set();
  for (let run = 1; run <= 6; run++) {
    const { key, answer } = await slow(run);
    keys.add(key);
    answer();
  }
  await shop.drained("slow");
  assert.equal(keys.size, 6);
});

test("a run that costs its process each time has its attempts counted, and is discarded in the end", async () => {
  await shop.save("deadly", "new Array(4e9).sort();", { async: true });
  await shop.fire();
  await shop.run("deadly", { state: "retrying", attempts: 1 });
  await advance(36 * HOUR);
  assert.equal((await shop.run("deadly", { state: "discarded" })).attempts, 2);
});

test("runs that were committed but not delivered happen after the server is killed", async () => {
  const delivery = await saveWebhook("durable");
  for (const item of ["a", "b", "c"]) await shop.server.call("order", item);
  const interrupted = [await delivery(1), await delivery(2)];
  await shop.run("durable", { state: "waiting", attempts: 0 });
  await shop.restart("SIGKILL");
  await advance(200 * HOUR);

  const keys = {};
  for (const number of [3, 4, 5]) {
    const { item, key, answer } = await delivery(number);
    keys[item] = key;
    answer();
  }
  assert.deepEqual(Object.keys(keys).sort(), ["a", "b", "c"]);
  for (const { item, key } of interrupted) assert.equal(keys[item], key);
  await shop.drained("durable");
});

import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions({ program: "test-host", config: "[extensions]\nlog_lines = 20\nlog_days = 2" });
after(() => shop.stop());
beforeEach(() => shop.removeAll());

async function logOf(name, body, count) {
  await shop.save(name, body);
  await shop.fire();
  return shop.logged(name, count);
}
const lines = (entries) => entries.map(({ level, message }) => `${level}: ${message}`);
const counting = (end) => `for (var i = 0; i < ${end}; i++) log[i % 2 ? "warn" : "info"]("{}", i);`;
const page = (query) => shop.call("extensions.log", query);

test("console writes its arguments, objects as JSON", async () => {
  const body = `console.log("seat", 4, { row: "A" }); console.warn("low"); console.error(new Error("gone"));`;
  const [first, second, third] = lines(await logOf("console", body, 3));
  assert.deepEqual([first, second], [`info: seat 4 {"row":"A"}`, "warning: low"]);
  assert.match(third, /^error: .*gone/);
});

test("log and Logger fill in placeholders, once", async () => {
  const body = `log.info("{} of {}", "{}", 2); log.warn("{} and {}", 1); Logger.error("{}", [1]);`;
  assert.deepEqual(lines(await logOf("logger", body, 3)), ["info: {} of 2", "warning: 1 and {}", "error: [1]"]);
});

test("extensionLogger has four levels", async () => {
  const body = ["Info", "Warning", "Error", "Success"].map((level) => `extensionLogger.log${level}("x");`).join("");
  assert.deepEqual(lines(await logOf("levels", body, 4)), ["info: x", "warning: x", "error: x", "success: x"]);
});

test("an entry has its time, its event and the key of its run", async () => {
  const [{ at, name, event, message, executionKey }] = await logOf("keyed", "log.info(executionKey);");
  assert.deepEqual([name, event, executionKey], ["keyed", "PING", message]);
  assert.equal(new Date(at).toISOString(), at);
});

test("the log survives the rollback of its call", async () => {
  await shop.save("witness", "log.info('saw {}', item);");
  await shop.server.fail("order", "regret");
  assert.deepEqual(lines(await shop.logged("witness")), ["info: saw regret"]);
  assert.equal(await shop.call("docs.shop__Order.count"), 0);
});

test("a fault is logged with its line, after what the script had written", async () => {
  await shop.save("faulty", "log.info('before');\nmissingName();");
  await shop.server.fail("fire", "PING");
  const [first, second] = lines(await shop.logged("faulty", 2));
  assert.equal(first, "info: before");
  assert.match(second, /^error: .*missingName.*:4\b/s);
});

test("the log is paged from the newest entry, and filtered by level", async () => {
  await logOf("paged", counting(7), 7);
  const read = async (query) => {
    const { entries, count } = await page({ name: "paged", ...query });
    return [entries.map(({ message }) => message).join(""), count];
  };
  assert.deepEqual(await read({ limit: 3 }), ["654", 7]);
  assert.deepEqual(await read({ limit: 3, page: 3 }), ["0", 7]);
  assert.deepEqual(await read({ limit: 3, page: 4 }), ["", 7]);
  assert.deepEqual(await read({ level: "warning" }), ["531", 3]);
});

test("a run keeps its first lines and a note of the cap, and the next run starts afresh", async () => {
  const entries = await logOf("chatty", counting(500), 21);
  assert.deepEqual(
    entries.slice(0, 20).map(({ message }) => Number(message)),
    [...Array(20).keys()],
  );
  assert.match(lines(entries.slice(20)).join("\n"), /^warning: .*(20|480).*$/);
  await shop.fire();
  assert.equal((await shop.logged("chatty", 42)).length, 42);
});

test("a huge line is cut, and a NUL does not lose the line", async () => {
  const [huge, odd] = await logOf("odd", `log.info("å".repeat(500000)); log.info("a\\0b");`, 2);
  assert.match(huge.message, /^å{100,20000}[^å]*$/);
  assert.match(odd.message, /^a.*b$/s);
});

test("the log outlives the server", async () => {
  await shop.save("lasting", "log.info('kept');");
  await shop.fire();
  await shop.restart();
  assert.deepEqual(lines(await shop.logged("lasting")), ["info: kept"]);
});

test("entries go when they are older than the retention time, and no sooner", async () => {
  const HOURS = 3600;
  await logOf("older", "log.info('old');");
  await shop.removeAll();
  await shop.call("host.advanceClock", 30 * HOURS);
  await logOf("newer", "log.info('new');");
  assert.equal((await page({ name: "older" })).count, 1);
  await shop.call("host.advanceClock", 30 * HOURS);
  await eventually(async () => (await page({ name: "older" })).count === 0);
  assert.equal((await page({ name: "newer" })).count, 1);
});

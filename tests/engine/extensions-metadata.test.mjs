import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { declaring, extension, serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions();
after(() => shop.stop());
beforeEach(() => shop.removeAll());

test("a saved extension is listed with its metadata and its source", async () => {
  const metadata = {
    id: "numbers",
    version: 3,
    displayName: "Numbers",
    ...declaring({ "prefix!": "TEXT" }, ["EVENT"]),
  };
  const saved = await shop.save("numbering", "return 1;", metadata);
  const source = extension("return 1;", metadata);
  const expected = { ...metadata, name: "numbering", async: false, events: ["PING"], enabled: true, origin: "saved" };
  assert.deepEqual(await shop.call("extensions.list"), [saved]);
  assert.deepEqual(saved, { ...expected, source, scope: saved.scope });
});

const field = { name: "prefix", description: "A setting", type: "TEXT", required: false };
const withFields = (...fields) => ({ parameters: { fields, configurationLevels: ["SYSTEM"] } });

for (const [fault, source, reason] of [
  ["no displayName", extension("", { displayName: undefined }), /displayName/],
  ["a blank displayName", extension("", { displayName: " " }), /displayName/],
  ["no events", extension("", { events: undefined }), /events/],
  ["an undeclared event", extension("", { events: ["PINK"] }), /PINK/],
  ["an unknown document event", extension("", { events: ["shop__Order.after_lunch"] }), /after_lunch/],
  ["an async that is no boolean", extension("", { async: "yes" }), /async/],
  ["a version that is no number", extension("", { version: "two" }), /version/],
  ["an unknown parameter type", extension("", declaring({ prefix: "COLOUR" })), /fields\[0\]\.type.*TEXTAREA/],
  ["an unknown level", extension("", declaring({ prefix: "TEXT" }, ["GALAXY"])), /configurationLevels.*EVENT/],
  ["one parameter declared twice", extension("", withFields(field, field)), /prefix/],
  ["no getScriptMetadata", "function executeScript() {}", /getScriptMetadata/],
  ["no executeScript", extension("").split("\n")[0], /executeScript/],
  ["metadata that is no object", "function getScriptMetadata() { return 5; } function executeScript() {}", /object/],
  ["metadata that throws", "function getScriptMetadata() { throw 'Not now'; } function executeScript() {}", /Not now/],
]) {
  test(`a script with ${fault} is refused, and the stored one stays`, async () => {
    await shop.save("sample", "return 'old';");
    const error = await shop.fail("extensions.save", "sample", source);
    assert.equal(error.kind, "validation");
    assert.match(error.message, reason);
    assert.equal(await shop.fire(), "old");
  });
}

test("an extension needs a name", async () => {
  assert.equal((await shop.fail("extensions.save", "", extension(""))).kind, "validation");
});

test("saving again replaces the script for the very next call", async () => {
  for (const edition of [1, 2, 3]) assert.equal(await shop.evaluate(`return ${edition};`), edition);
  assert.equal((await shop.call("extensions.list")).length, 1);
});

test("a disabled extension does not run until it is enabled, and a removed one never", async () => {
  await shop.save("sample", "return 'ran';");
  await shop.call("extensions.disable", "sample");
  assert.equal((await shop.call("extensions.list"))[0].enabled, false);
  assert.equal(await shop.fire(), null);
  await shop.call("extensions.enable", "sample");
  assert.equal(await shop.fire(), "ran");
  await shop.call("extensions.remove", "sample");
  assert.equal(await shop.fire(), null);
});

test("an unknown extension is not_found", async () => {
  for (const [method, ...rest] of [["enable"], ["disable"], ["remove"], ["configure", {}]]) {
    assert.equal((await shop.fail(`extensions.${method}`, "absent", ...rest)).kind, "not_found", method);
  }
});

test("declared events and document events are both offered", async () => {
  const events = await shop.call("extensions.events");
  assert.deepEqual(
    events.find(({ name }) => name === "PING"),
    { name: "PING", doc: "Takes any answer." },
  );
  assert.equal(events.filter(({ name }) => name.startsWith("shop__Order.")).length, 14);
});

test("a trial gives the result and the log of a script, and stores neither", async () => {
  const source = extension("log.warn('Seat {}', seat); return seat + 1;");
  const { result, error, log } = await shop.call("extensions.trial", "draft", source, "PING", { seat: 4 });
  assert.deepEqual([result, error, log], [5, null, [{ level: "warning", message: "Seat 4" }]]);
  assert.deepEqual(await shop.call("extensions.list"), []);
  assert.equal((await shop.call("extensions.log", { name: "draft" })).count, 0);
});

test("a trial reports a throw as its outcome, with its line", async () => {
  const { error } = await shop.call("extensions.trial", "draft", extension("throw new Error('No');"), "PING", {});
  assert.equal(error.kind, "application");
  assert.match(error.message, /^No\n.*draft\.js:3/);
});

test("only a System Admin manages extensions and the queue", async () => {
  await shop.site.addUser("clerk@example.com", ["Clerk"]);
  const clerk = await shop.server.as("clerk@example.com");
  const source = extension("");
  const calls = [
    ...["list", "log", "events"].map((method) => [`extensions.${method}`]),
    ...["enable", "disable", "remove", "settings", "check"].map((method) => [`extensions.${method}`, "sample"]),
    ["extensions.save", "sample", source],
    ["extensions.configure", "sample", {}],
    ["extensions.trial", "sample", source, "PING", {}],
    ["system.queue.list"],
    ["system.queue.retry", "1"],
    ["system.queue.discard", "1"],
  ];
  for (const call of calls) {
    assert.equal((await clerk.fail(...call)).kind, "forbidden", call[0]);
    assert.equal((await shop.server.fail(...call)).kind, "unauthenticated", call[0]);
  }
});

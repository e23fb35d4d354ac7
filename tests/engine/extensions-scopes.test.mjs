import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { declaring, serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions();
after(() => shop.stop());
beforeEach(() => shop.removeAll());

const NORTH = { organization: "north" };
const GALA = { organization: "north", event: "gala" };
const SCOPES = [{}, NORTH, GALA, { ...NORTH, event: "fair" }, { organization: "south", event: "gala" }];
const inEachScope = () => Promise.all(SCOPES.map((scope) => shop.fire({}, scope)));
const configure = (...rest) => shop.call("extensions.configure", "sample", ...rest);
const saveEcho = (...declared) => shop.save("sample", "return extensionParameters;", declaring(...declared));

async function saveOnThreeLevels() {
  for (const [level, scope] of Object.entries({ event: GALA, system: {}, organization: NORTH })) {
    await shop.save("sample", `return (output || "") + "${level}";`, {}, scope);
  }
}

test("for one name only the narrowest script runs", async () => {
  await saveOnThreeLevels();
  assert.deepEqual(await inEachScope(), ["system", "organization", "event", "organization", "system"]);
});

test("a narrow script that is disabled or removed gives way to the wider one", async () => {
  await saveOnThreeLevels();
  await shop.call("extensions.disable", "sample", GALA);
  assert.equal(await shop.fire({}, GALA), "organization");
  await shop.call("extensions.remove", "sample", NORTH);
  assert.equal(await shop.fire({}, GALA), "system");
});

test("scripts of different names and scopes run together, in name order", async () => {
  await shop.save("a", "return 'a';", {}, GALA);
  await shop.save("b", "return (output || '') + 'b';");
  assert.deepEqual(await inEachScope(), ["b", "b", "ab", "b", "b"]);
});

test("a separator in an organization's name does not make it another scope", async () => {
  await shop.save("sample", "return 'ran';", {}, GALA);
  for (const mark of ["/", ":", "."]) assert.equal(await shop.fire({}, { organization: `north${mark}gala` }), null);
});

test("an event scope needs an organization", async () => {
  await saveEcho({ prefix: "TEXT" });
  await assert.rejects(shop.save("sample", "", {}, { event: "gala" }), { kind: "validation", message: /organization/ });
  await assert.rejects(configure({ prefix: "A" }, { event: "gala" }), { kind: "validation", message: /organization/ });
});

test("each parameter resolves on its own: event, then organization, then system", async () => {
  await shop.save(
    "sample",
    "var p = extensionParameters; return p.a + p.b + p.c;",
    declaring({ a: "TEXT", b: "TEXT", c: "TEXT" }),
  );
  await configure({ a: "E" }, GALA);
  await configure({ a: "S", b: "S", c: "S" });
  await configure({ a: "O", b: "O" }, NORTH);
  assert.deepEqual(await inEachScope(), ["SSS", "OOS", "EOS", "OOS", "SSS"]);
});

test("configure merges, and null clears a value so that the wider one shows", async () => {
  await saveEcho({ a: "TEXT", b: "TEXT" });
  await configure({ a: "wide" });
  await configure({ a: "narrow" }, NORTH);
  await configure({ b: "kept" }, NORTH);
  assert.deepEqual(await shop.fire({}, NORTH), { a: "narrow", b: "kept" });
  await configure({ a: null }, NORTH);
  assert.deepEqual(await shop.fire({}, NORTH), { a: "wide", b: "kept" });
});

const TYPES = { line: "TEXT", lines: "TEXTAREA", flag: "BOOLEAN", list: "LIST", key: "SECRET" };

test("values arrive with their types, and a narrow false beats a wide true", async () => {
  const values = { line: "a", lines: "a\nb", flag: false, list: ["x", "y"] };
  await saveEcho(TYPES);
  await configure({ flag: true });
  await configure(values, NORTH);
  assert.deepEqual(await shop.fire({}, NORTH), values);
});

for (const values of [{ line: 5 }, { flag: "yes" }, { list: "x" }, { list: [1] }, { key: true }, { undeclared: "x" }]) {
  test(`the setting ${JSON.stringify(values)} is refused by name, with all that came with it`, async () => {
    await saveEcho(TYPES);
    const message = new RegExp(Object.keys(values)[0]);
    await assert.rejects(configure({ lines: "fine", ...values }), { kind: "validation", message });
    assert.deepEqual(await shop.fire(), {});
  });
}

test("a level that the script does not list cannot be configured", async () => {
  await saveEcho({ prefix: "TEXT" }, ["ORGANIZATION"]);
  await configure({ prefix: "N" }, NORTH);
  for (const scope of [{}, GALA]) await assert.rejects(configure({ prefix: "X" }, scope), { kind: "validation" });
  assert.deepEqual(await shop.fire({}, GALA), { prefix: "N" });
});

test("a missing required parameter skips the script with a warning, and the chain goes on", async () => {
  await shop.save("first", "return 'first';");
  await shop.save("needy", "return extensionParameters.prefix;", declaring({ "prefix!": "TEXT" }));
  await shop.call("extensions.configure", "needy", { prefix: "N" }, NORTH);
  assert.deepEqual([await shop.fire(), await shop.fire({}, GALA)], ["first", "N"]);
  const [{ level, message }] = await shop.logged("needy");
  assert.equal(level, "warning");
  assert.match(message, /prefix/);
});

test("settings outlive a new edition of the script, but not its removal", async () => {
  await saveEcho({ prefix: "TEXT" });
  await configure({ prefix: "A" });
  await saveEcho({ prefix: "TEXT", suffix: "TEXT" });
  assert.deepEqual(await shop.fire(), { prefix: "A" });
  await shop.call("extensions.remove", "sample");
  await saveEcho({ prefix: "TEXT" });
  assert.deepEqual(await shop.fire(), {});
});

import assert from "node:assert/strict";
import { createHash, createHmac } from "node:crypto";
import { after, test } from "node:test";
import { serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions();
after(() => shop.stop());

test("each key of the payload is a global", async () => {
  const payload = { ticket: { seats: [1, 2.5], holder: "Guest 😀" }, paid: false, note: null };
  assert.deepEqual(await shop.evaluate("return { ticket: ticket, paid: paid, note: note };", payload), payload);
});

test("a payload key named event is a global beside the argument", async () => {
  assert.deepEqual(await shop.evaluate("return [event, globalThis.event];", { event: { id: 4 } }), ["PING", { id: 4 }]);
});

test("a payload key cannot replace what the host gives", async () => {
  const payload = { extensionEvent: "OTHER", extensionParameters: { a: 1 }, GSON: 1, executeScript: 1 };
  const body = "return [extensionEvent, extensionParameters, GSON.toJson(1)];";
  assert.deepEqual(await shop.evaluate(body, payload), ["PING", {}, "1"]);
});

test("the first extension has no output", async () => {
  assert.equal(await shop.evaluate("return output == null;"), true);
});

test("each dispatch has its own executionKey", async () => {
  const keys = [await shop.evaluate("return executionKey;"), await shop.fire()];
  assert.match(keys[0], /^\S{8,}$/);
  assert.notEqual(keys[0], keys[1]);
});

test("nothing of the site's own scripts, or of any other runtime, is there", async () => {
  const names = "$app $zodula ctx queueJob fetch Bun process require std os Java java Packages".split(" ");
  assert.deepEqual(await shop.evaluate("return names.filter((name) => name in globalThis);", { names }), []);
});

const hmac = (key, text) => createHmac("sha256", key).update(text).digest("hex");
const MOMENT = "2031-03-09T17:04:05.067+02:00";
const formatted = (pattern, utc = true) => `ExtensionUtils.formatDateTime("${MOMENT}", "${pattern}", ${utc})`;

for (const [expression, expected] of [
  [`GSON.toJson({ count: 0, price: 1.5, tags: ["a"] })`, `{"count":0,"price":1.5,"tags":["a"]}`],
  [`GSON.toJson({ count: 0.5 * 4, big: 2 ** 40 })`, `{"count":2,"big":1099511627776}`],
  [`GSON.fromJson('{"a":[1,{"b":null}]}').a`, [1, { b: null }]],
  [`ExtensionUtils.convertToJson({ z: 1, a: [true] })`, `{"z":1,"a":[true]}`],
  [`ExtensionUtils.format("%s of %s: %s", 1, "two", true)`, "1 of two: true"],
  [`ExtensionUtils.format("%s and %s, 100%%", "%s", "b")`, "%s and b, 100%"],
  [`ExtensionUtils.md5("blåbær")`, createHash("md5").update("blåbær").digest("hex")],
  [`ExtensionUtils.base64UrlSafe("???>>>å")`, Buffer.from("???>>>å").toString("base64url")],
  [`ExtensionUtils.computeHMAC("key", " a ", "b\\n", "c d")`, hmac("key", "abc d")],
  [`ExtensionUtils.computeHMAC("key")`, hmac("key", "")],
  [formatted("yyyy-MM-dd'T'HH:mm:ss.SSSXXX"), "2031-03-09T15:04:05.067Z"],
  [formatted("yyyy-MM-dd HH:mm XXX Z", false), "2031-03-09 17:04 +02:00 +0200"],
  [formatted("EEEE d MMMM yy, h:mm a"), "Sunday 9 March 31, 3:04 PM"],
  [formatted("EEE MMM M/d H:m:s hh 'o''clock'"), "Sun Mar 3/9 15:4:5 03 o'clock"],
  [`ExtensionUtils.formatDateTime(new Date(86400000), "dd.MM.yyyy", true)`, "02.01.1970"],
  [`simpleHttpClient.basicCredentials("shop", "pæss")`, `Basic ${Buffer.from("shop:pæss").toString("base64")}`],
  [`simpleHttpClient instanceof SimpleHttpClient`, true],
]) {
  test(`${expression} gives ${JSON.stringify(expected)}`, async () => {
    assert.deepEqual(await shop.evaluate(`return ${expression};`), expected);
  });
}

for (const [expression, reason] of [
  [`GSON.fromJson("{")`, /JSON/],
  [`ExtensionUtils.md5(5)`, /md5\(\w+: string\)/],
  [`ExtensionUtils.formatDateTime("soon", "yyyy", true)`, /RFC 3339/],
  [formatted("yyyy ppp"), /letter 'p'/],
  [`new HashMap().put("a")`, /put\(key: any, value: any\)/],
]) {
  test(`${expression} throws an error that the script can catch`, async () => {
    assert.match(await shop.evaluate(`try { ${expression}; } catch (error) { return error.message; }`), reason);
  });
}

const MAP = `var map = new HashMap(); map.put("a", 1); map.b = [2];`;

test("a HashMap takes put and get and plain keys alike", async () => {
  const body = `${MAP} return [map.a, map["b"], map.get("a"), map.get("b"), map.get("c"), map.size()];`;
  assert.deepEqual(await shop.evaluate(body), [1, [2], 1, [2], null, 2]);
});

test("a HashMap is a plain object in a result, in JSON and in a for-in loop", async () => {
  const body = `${MAP} var keys = []; for (var key in map) keys.push(key);
    return [map, GSON.toJson({ map: map }), JSON.stringify(map), keys];`;
  const expected = [{ a: 1, b: [2] }, `{"map":{"a":1,"b":[2]}}`, `{"a":1,"b":[2]}`, ["a", "b"]];
  assert.deepEqual(await shop.evaluate(body), expected);
});

test("an array or a map inside a HashMap can be changed in place", async () => {
  const body = `${MAP} map.get("b").push(3); map.put("c", new HashMap()); map.get("c").put("d", 4); return map;`;
  assert.deepEqual(await shop.evaluate(body), { a: 1, b: [2, 3], c: { d: 4 } });
});

test("a HashMap key may be named like one of its methods", async () => {
  const body = `var map = new HashMap(); map.size = "XL"; map.put("get", 1);
    var keys = []; for (var key in map) keys.push(key); return [map, keys, map.get("size")];`;
  assert.deepEqual(await shop.evaluate(body), [{ size: "XL", get: 1 }, ["size", "get"], "XL"]);
});

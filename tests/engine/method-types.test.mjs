import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";

// The type, what a script receives for the first value, values that echo unchanged, and values that are refused.
const TYPES = [
  ["$t.string()", "String", ["", "é😀\u0000\n"], [1, null, ["a"]]],
  ["$t.string().min(2).max(3)", "String", ["ab", "abc"], ["a", "abcd"]],
  ["$t.string().email()", "String", ["guest@example.com"], ["guest", "@example.com", "a b@example.com", ""]],
  ["$t.bool()", "Boolean", [true, false], [0, "true", null]],
  ["$t.int()", "Number", [0, -1, 2 ** 31, 2 ** 53 - 1, 1 - 2 ** 53], ["1", 1.5, 2 ** 53, true]],
  ["$t.int().min(1).max(8)", "Number", [1, 8], [0, 9]],
  ["$t.int().nullable()", "Number", [1, null], ["null"]],
  ["$t.double()", "Number", [0.1, 3, 1e308, 5e-324, 0.1 + 0.2, 1e-7 / 3], ["1.5", "NaN", null]],
  ["$t.bigint()", "BigInt", ["12815844532926915242", "-9223372036854775808", "0"], [5, "1.5", "", "0x10", " 1"]],
  ["$t.datetime()", "Date", ["2030-02-28T10:20:30.456Z"], ["2030-02-30T00:00:00Z", "2030-02-28", "soon", 0]],
  ["$t.bytes()", "Uint8Array", ["AAH+/w==", ""], ["not base64!", [1, 2]]],
  ["$t.bytes().max(2)", "Uint8Array", ["AAE="], ["AAEC"]],
  ["$t.array($t.int()).max(2)", "Array", [[], [1, 2]], [[1, "2"], [1, 2, 3], [null], {}]],
  ["$t.array($t.bigint())", "Array", [["1", "2"]], [[1]]],
  ["$t.object({ a: $t.int(), b: $t.bytes().optional() })", "Object", [{ a: 1 }, { a: 1, b: "AA==" }], [{}, []]],
  ["$t.object({ a: $t.int().optional() })", "Object", [{}], [{ a: null }, { b: 1 }, { toString: 1 }]],
  ["$t.record($t.datetime())", "Object", [{}, { "a b": "2030-01-01T00:00:00.001Z" }], [{ a: 1 }, []]],
  ["$t.enum(['stalls', 'box'])", "String", ["box"], ["Box", "", 0]],
  ["$t.any()", "Object", [{ a: { b: [1, null] } }, null, "", 0, false, JSON.parse('{"__proto__":{"a":1}}')], []],
];

// The declared result, and an expression that is not one.
const WRONG_RESULTS = [
  ["$t.int()", '"1"'],
  ["$t.int()", "undefined"],
  ["$t.double()", "NaN"],
  ["$t.datetime()", "new Date(NaN)"],
  ["$t.object({ a: $t.int() })", '({ a: 1, secret: "hidden" })'],
  ["$t.any()", "((cycle) => (cycle.self = cycle))({})"],
];

const method = (name, params, returns, body) =>
  `export const ${name} = $method({ access: "public", params: { ${params} }, returns: ${returns} }, ${body});`;

const server = await openSite({
  "apps/shop/methods/index.js": [
    ...TYPES.flatMap(([type], row) => [
      method(`echo${row}`, `value: ${type}`, type, "(value) => value"),
      method(`class${row}`, `value: ${type}`, "$t.string()", "(value) => value.constructor.name"),
    ]),
    ...WRONG_RESULTS.map(([type, value], row) => method(`wrong${row}`, "", type, `() => ${value}`)),
    method("instant", "at: $t.datetime()", "$t.int()", "(at) => at.getTime()"),
    method("gap", "a: $t.int().optional(), b: $t.int().optional()", "$t.string()", "(a, b) => `${a} ${b}`"),
    method("join", "glue: $t.string(), parts: $t.rest($t.bigint())", "$t.string()", "(glue, ...all) => all.join(glue)"),
    method("buy", "order: $t.object({ items: $t.array($t.object({ price: $t.double() })) })", "$t.int()", "() => 1"),
  ].join("\n"),
});
const named = async (method, params) => (await server.send({ jsonrpc: "2.0", id: 1, method, params })).result;

for (const [row, [type, className, accepted, refused]] of TYPES.entries()) {
  test(`${type} reaches a script as ${className}, and takes only its own values`, async () => {
    assert.equal(await server.call(`class${row}`, accepted[0]), className);
    for (const value of accepted) assert.deepEqual(await server.call(`echo${row}`, value), value);
    for (const value of refused) assert.equal((await server.fail(`echo${row}`, value)).code, -32602);
  });
}

for (const [row, [type, value]] of WRONG_RESULTS.entries()) {
  test(`returning ${value} as ${type} is an internal error`, async () => {
    const failure = await server.fail(`wrong${row}`);
    assert.equal(failure.kind, "internal");
    assert.doesNotMatch(JSON.stringify(failure), /hidden/);
  });
}

test("a datetime with an offset is the same instant", async () => {
  assert.equal(await server.call("instant", "2030-01-01T02:30:00+02:30"), Date.UTC(2030, 0, 1));
});

test("an optional parameter that is left out is undefined", async () => {
  assert.equal(await server.call("gap"), "undefined undefined");
  assert.equal(await server.call("gap", 1), "1 undefined");
  assert.equal(await named("gap", { b: 2 }), "undefined 2");
});

test("rest takes the remaining arguments, or an array when named", async () => {
  assert.equal(await server.call("join", "-"), "");
  assert.equal(await server.call("join", "-", "1", "2"), "1-2");
  assert.equal(await named("join", { glue: "+", parts: ["1", "2"] }), "1+2");
  await assert.rejects(server.call("join", "-", "1", true), { kind: "validation", message: /parts\[1\]/ });
});

test("every fault of an argument is an issue with its path", async () => {
  const { issues } = await server.fail("buy", { items: [{ price: 1 }, {}, { price: "2" }] });
  assert.deepEqual(
    issues.map(({ path }) => path),
    ["order.items[1].price", "order.items[2].price"],
  );
  assert.deepEqual(Object.keys(issues[1]).sort(), ["expected", "got", "message", "path"]);
  assert.match(issues[1].got, /string/);
});

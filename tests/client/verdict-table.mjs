// One table of values, for the client and the server alike.
//   good: accepted, and echoed unchanged.   bad: refused by both.
//   unsendable: refused by the client, and JSON could not carry it as it is.
const cycle = {};
cycle.self = cycle;
const nested = (depth) => (depth === 0 ? 1 : [nested(depth - 1)]);
const bytes = (...values) => new Uint8Array(values);
const protoKey = JSON.parse('{"__proto__": {"a": 1}}');

export const VERDICTS = {
  "$t.string()": {
    good: ["", "æ😀", '\0\n"\\\u2028', "\ufffd", "\ufeffa"],
    bad: [1, null, true, ["a"], {}, "\ud800", "a\udc00b"],
    unsendable: [undefined, new String("a"), Symbol("a"), 1n, new Date(0)],
  },
  "$t.string().min(2).max(3)": { good: ["ab", "😀😀😀"], bad: ["a", "😀", "abcd"] },
  "$t.string().email()": { good: ["guest@example.com"], bad: ["", "guest", "@example.com", "a b@example.com", "a@b"] },
  "$t.bool()": { good: [true, false], bad: [0, 1, "true", null] },
  "$t.int()": {
    good: [0, -1, 2 ** 31, 2 ** 53 - 1, 1 - 2 ** 53],
    bad: [1.5, "1", 2 ** 53, -(2 ** 53), 1e21, 1e300, true, null, [1]],
    unsendable: [NaN, Infinity, 1n],
  },
  "$t.int().min(1).max(10)": { good: [1, 10], bad: [0, 11] },
  "$t.int().nullable()": { good: [null, 1], bad: ["null"], unsendable: [undefined] },
  "$t.double()": {
    good: [0.1, 1, 5e-324, Number.MAX_VALUE, 0.1 + 0.2, 2.2250738585072014e-308, 1e21],
    bad: ["1.5", null, false],
    unsendable: [NaN, -Infinity],
  },
  "$t.double().min(0.1)": { good: [0.1], bad: [0.09999999999999999, -1e-7] },
  "$t.bigint()": {
    good: [0n, -1n, 12815844532926915242n, -(2n ** 63n), 10n ** 50n],
    bad: [1, 2 ** 64, "1.0", "", null, 10n ** 1000n],
    unsendable: ["1"],
  },
  "$t.bigint().min(0).max(2 ** 53)": { good: [0n, 2n ** 53n], bad: [-1n, 2n ** 53n + 1n] },
  "$t.datetime()": {
    good: [new Date(0), new Date(-1), new Date("0001-01-01T00:00:00Z"), new Date("2030-01-31T19:30:00.123Z")],
    bad: [0, "2030-01-31", "tomorrow", null, new Date(8.64e15), new Date(-8.64e15)],
    unsendable: [new Date(NaN), "2030-01-31T19:30:00Z", Object.create(Date.prototype)],
  },
  "$t.bytes()": {
    good: [bytes(), bytes(0), bytes(255, 254), bytes(251, 255, 191), new Uint8Array(200_000).fill(7)],
    bad: [[1, 2], "not base64", null],
    unsendable: ["AAAA", new ArrayBuffer(1), new Uint16Array(1)],
  },
  "$t.bytes().min(1).max(2)": { good: [bytes(1), bytes(1, 2)], bad: [bytes(), bytes(1, 2, 3)] },
  '$t.enum(["a", "b"])': { good: ["a", "b"], bad: ["A", "", 0, null, ["a"]] },
  "$t.array($t.int()).max(2)": {
    good: [[], [1, 2]],
    bad: [[1, 2, 3], [1, "2"], [null], { 0: 1, length: 1 }, "12"],
    unsendable: [[undefined], new Array(1), new Set([1]), bytes(1), new Array(2 ** 32 - 1)],
  },
  "$t.object({ a: $t.int(), b: $t.string().optional() })": {
    good: [{ a: 1 }, { b: "", a: 1 }],
    bad: [{}, { a: 1, c: 2 }, { a: 1, b: null }, [1], null, protoKey],
    unsendable: [
      new Map([["a", 1]]),
      Object.create({ a: 1 }),
      new (class Point {
        a = 1;
      })(),
    ],
  },
  "$t.object({ constructor: $t.int(), toString: $t.bigint().optional() })": {
    good: [{ constructor: 1 }, { constructor: 1, toString: 2n }],
    bad: [{}],
  },
  "$t.record($t.bigint())": {
    good: [{}, { "": 1n, "a.b": 2n, toJSON: 3n }, Object.fromEntries([["__proto__", 4n]])],
    bad: [{ a: 1 }, [], { "\ud800": 1n }],
    unsendable: [new Map()],
  },
  "$t.any()": {
    good: [null, 1.5, "a", [[], {}], { a: { b: 1 } }, protoKey, { isException: true }, nested(50)],
    bad: [nested(100), ["\ud800"]],
    unsendable: [undefined, NaN, 1n, new Date(0), bytes(1), new Map(), [undefined], { f() {} }, /a/, cycle],
  },
};

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { extension, serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions();
const lenient = await serveExtensions({ config: "[extensions]\nstrict = false" });
after(() => Promise.all([shop.stop(), lenient.stop()]));

const withHelpers = (body, helpers) => `${extension(body)}\n${helpers}`;
const places = (issues) => issues.map(({ line, column }) => `${line}:${column}`);

for (const [offence, body, place, advice] of [
  ["a while loop", "  while (false) {}", "3:3", /for/],
  ["a do loop", "do {} while (false);", "3:1", /for/],
  ["a with statement", "with (Math) { PI; }", "3:1", /variable/],
  ["a label", "rows: for (;;) { break rows; }", "3:1", /label/],
  ["a loop inside a callback", "[].map(() => { while (false); });", "3:16", /for/],
  ["a loop after wide characters", "'æøå'; while (false);", "3:8", /for/],
  [".getClass", "event.getClass();", "3:7", /getClass/],
  ["['getClass']", "event['getClass']();", "3:7", /getClass/],
  ["?.getClass", "event?.getClass();", "3:8", /getClass/],
  [".System", "java.lang.System.exit(0);", "3:11", /System/],
  ["newInstance", "event.newInstance();", "3:7", /newInstance/],
  ["a syntax error", "var = 1;", "3:5", /./],
]) {
  test(`${offence} is refused with its line, its column and advice`, async () => {
    const { kind, issues, message } = await shop.fail("extensions.save", "sample", extension(body));
    assert.equal(kind, "validation");
    assert.deepEqual(places(issues), [place]);
    assert.match(issues[0].message, advice);
    assert.match(message, new RegExp(place.replace(":", "\\D+")));
  });
}

test("every offence is reported at once, in the order of the source, by save and by check", async () => {
  const body = "while (a) {}\nevent.getClass();\nx: do {} while (a);\nwith (a) {}";
  const source = withHelpers(body, "function again() { again(); }");
  const expected = ["3:1", "4:7", "5:1", "5:4", "6:1", "8:20"];
  assert.deepEqual(places((await shop.fail("extensions.save", "sample", source)).issues), expected);
  assert.deepEqual(places(await shop.call("extensions.check", source)), expected);
});

for (const [shape, helpers] of [
  ["one declared before it", "function inner() {} function outer() { inner(); }"],
  ["one declared after it", "function outer() { inner(); } function inner() {}"],
  ["itself", "function outer(n) { return n && outer(n - 1); }"],
  ["executeScript", "function outer() { executeScript(); }"],
  ["a function in a variable", "var inner = function () {}; var outer = function () { inner(); };"],
  ["an arrow function", "const inner = () => 1; const outer = () => inner();"],
  ["another from inside a callback", "function inner() {} function outer() { [1].map(function () { inner(); }); }"],
]) {
  test(`a helper that calls ${shape} is refused`, async () => {
    const { issues } = await shop.fail("extensions.save", "sample", withHelpers("outer();", helpers));
    assert.deepEqual(
      issues.map(({ line }) => line),
      [5],
    );
    assert.match(issues[0].message, /outer/);
  });
}

for (const [shape, body, helpers, result] of [
  [
    "forbidden words in strings and comments",
    "/* while (x) */ return 'do with' + ` while`; // .getClass",
    "",
    "do with while",
  ],
  ["forbidden words as keys", "var o = { while: 1, do: 2, with: 3 }; return o.while + o.do + o.with;", "", 6],
  [
    "names that merely start alike",
    "var o = { getClassName: 1, Systems: 2 }; return o.getClassName + o.Systems;",
    "",
    3,
  ],
  [
    "the three for loops",
    "var n = 0; for (var i = 0; i < 2; i++) n++; for (var k in { a: 1 }) n++; for (var v of [5]) n += v; return n;",
    "",
    8,
  ],
  [
    "several helpers called by executeScript",
    "return twice(next(1));",
    "function next(n) { return n + 1; } function twice(n) { return n * 2; }",
    4,
  ],
  [
    "a helper called from a callback of executeScript",
    "return [1].map(function (n) { return next(n); });",
    "function next(n) { return n + 1; }",
    [2],
  ],
  [
    "a helper that uses built-ins, methods and inline callbacks",
    "return clean(['1', '2']);",
    "function clean(all) { return all.map((s) => parseInt(s)).filter(function (n) { return Math.abs(n) > 1; }); }",
    [2],
  ],
  [
    "a parameter named like a helper",
    "return use(String);",
    "function next() {} function use(next) { return next(1); }",
    "1",
  ],
  ["sloppy code", "undeclared = 010; return undeclared;", "", 8],
]) {
  test(`a script with ${shape} is accepted and runs`, async () => {
    const source = withHelpers(body, helpers);
    assert.deepEqual(await shop.call("extensions.check", source), []);
    await shop.call("extensions.save", "probe", source);
    assert.deepEqual(await shop.fire(), result);
  });
}

test("strict = false allows loops, labels and nested helpers", async () => {
  const body = "var n = 0; while (n < 2) n++; do n++; while (n < 4); out: for (;;) break out; return product(n);";
  const source = withHelpers(body, "function product(n) { return n ? n * product(n - 1) : 1; }");
  await lenient.call("extensions.save", "probe", source);
  assert.equal(await lenient.fire(), 24);
});

test("strict = false keeps the other rules", async () => {
  const source = extension("with (a) {}\na.getClass();\na.System;\na.newInstance();");
  assert.deepEqual(
    (await lenient.call("extensions.check", source)).map(({ line }) => line),
    [3, 4, 5, 6],
  );
});

for (const [mode, site] of Object.entries({ strict: shop, lenient })) {
  test(`no text can be turned into code in a ${mode} site`, async () => {
    assert.deepEqual(await site.evaluate("return [typeof eval, typeof Function];"), ["undefined", "undefined"]);
    for (const kind of ["function", "async function", "function*", "async function*"]) {
      const body = `try { return typeof (${kind} () {}).constructor("return 1"); } catch (e) { return "refused"; }`;
      assert.notEqual(await site.evaluate(body), "function", kind);
    }
  });
}

test("endless recursion fails its own run, and the next one works", async () => {
  await lenient.call(
    "extensions.save",
    "probe",
    withHelpers("return down();", "function down() { return 1 + down(); }"),
  );
  assert.equal((await lenient.server.fail("fire", "PING")).kind, "limit");
  assert.equal(await lenient.evaluate("return 1;"), 1);
});

test("a source that nests without measure is refused, and the server lives", async () => {
  const source = extension(`return ${"[".repeat(50_000)}${"]".repeat(50_000)};`);
  assert.match((await shop.fail("extensions.save", "sample", source)).kind, /validation|limit/);
  assert.equal(await shop.evaluate("return 1;"), 1);
});

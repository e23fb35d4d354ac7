import assert from "node:assert/strict";
import { test } from "node:test";
import { MARKUP, startConsole } from "./fixture.mjs";
import { PHONE } from "./visitor.mjs";

const { api, server, open } = await startConsole();
const RESULT = "[aria-label=Result]";
const CODE = "[aria-label=Code] pre";

test("a method is found by its doc, checked while typing, called, and shown as code", async (t) => {
  const user = await open(t, "/methods/quote");
  await user.fill({ "Search methods": "whole numbers" });
  await user.miss("quote", ".pane-list");
  assert.deepEqual(await user.texts(".item-title"), ["add"]);
  await user.page.click(".item");
  await user.see("The first term.");

  await user.fill({ a: "two" });
  assert.match(await user.errorOf("a"), /int/);
  assert.equal(await user.property("b", "ariaInvalid"), null, "an untouched input is left in peace");
  await user.fill({ a: "2", b: "101" });
  assert.match(await user.errorOf("b"), /100/);
  await user.press("Call");
  await user.audit();
  assert.ok(!(await api.call("system.calls")).some(({ method }) => method === "add"), "nothing was sent");

  await user.fill({ b: "40" });
  await user.press("Call");
  await user.see("42", `${RESULT} pre`);
  assert.deepEqual(await user.texts(CODE), ["const result = await ServerMethods.add(2, 40);"]);
  await user.page.browserContext().overridePermissions(server.url, ["clipboard-read", "clipboard-sanitized-write"]);
  await user.page.click("[aria-label=Code] [aria-label=Copy]");
  await user.page.waitForSelector("[aria-label=Copied]");
  assert.match(await user.page.evaluate(() => navigator.clipboard.readText()), /ServerMethods\.add\(2, 40\)/);

  await user.press("curl");
  await user.see("curl", CODE);
  const [, body] = /-d '(.*)'$/.exec((await user.texts(CODE))[0]);
  assert.equal((await server.send(JSON.parse(body))).result, 42);
});

test("nested objects and lists get inputs of their own, with errors in place", async (t) => {
  const user = await open(t, "/methods/quote");
  await user.press("Add to items");
  await user.press("Add to items");
  await user.fill({ email: "guest@example.com", name: "Book", price: "10.5" });
  await user.fill({ name: "Game", price: "-1" }, 1);
  assert.match(await user.errorOf("price", 1), /0/);
  await user.press("Call");
  assert.match(await user.errorOf("delivery"), /required/);
  await user.audit();

  await user.press("Remove items[1]");
  await user.fill({ delivery: "post" });
  await user.toggle("gift");
  await user.toggle("Null note");
  await user.press("Call");
  await user.see("total: 10.5", RESULT);
  await user.see("gift: true", RESULT);
  await user.see("note: null", RESULT);
});

test("BigInts, dates, bytes and records survive the form, and the code shown makes the same call", async (t) => {
  const user = await open(t, "/methods/echo");
  await user.press("Add to tally");
  await user.fill({ big: "9007199254740993", at: "2030-01-02T03:04:05", data: "AQID", extra: "{nope" });
  await user.fill({ "tally[0] key": "two words", "tally[0]": "1.5" });
  assert.match(await user.errorOf("extra"), /JSON/);
  assert.match(await user.errorOf("tally[0]"), /int/);
  await user.fill({ extra: "[1]", "tally[0]": "7" });
  await user.press("Call");
  for (const text of ["9007199254740993n", '"2030-01-02T02:04:05.000Z"', "[1, 2, 3]", '{ "two words": 7 }']) {
    await user.see(text, RESULT);
  }
  const [code] = await user.texts(CODE);
  const summary = "[String(result.big), result.at.toJSON(), [...result.data], result.tally]";
  const again = await user.page.evaluate(`(async () => { ${code} return ${summary}; })()`);
  assert.deepEqual(again, ["9007199254740993", "2030-01-02T02:04:05.000Z", [1, 2, 3], { "two words": 7 }]);
});

test("each overload has its own form", async (t) => {
  const user = await open(t, "/methods/describe");
  await user.fill({ word: "seven" });
  await user.press("Call");
  await user.see("word seven", RESULT);
  await user.fill({ Overload: "1", first: "1" });
  await user.press("Add to more");
  await user.fill({ "more[0]": "x" });
  assert.match(await user.errorOf("more[0]"), /int/);
  await user.fill({ "more[0]": "2" });
  await user.press("Call");
  await user.see("numbers 1+2", RESULT);
});

test("an exception shows its message as text, its kind, and the way to its timeline", async (t) => {
  const user = await open(t, "/methods/refuse");
  await user.fill({ message: MARKUP });
  await user.press("Call");
  await user.see(MARKUP, `${RESULT} [role=alert]`);
  await user.see("application", RESULT);
  await user.audit();
  await user.follow("See this call’s timeline");
  await user.see("refuse", ".timeline");
});

test("a stream shows its items until it is stopped", async (t) => {
  const user = await open(t, "/methods/ticks");
  await user.press("Call");
  await user.see("tick 3", RESULT);
  await user.press("Stop");
  await user.see("ok", `${RESULT} .badge`);
  await user.miss("Stop", "button");
});

test("a phone shows the list or the method, and the keyboard can get from one to a result", async (t) => {
  const user = await open(t, "/");
  await user.page.setViewport(PHONE);
  await (await user.control("Search methods")).type("whole");
  await user.miss("Arguments");
  await user.type("\t\t\n");
  await user.until(() => document.activeElement.ariaLabel === "Details");
  await user.miss("Search");
  await user.type("\t20\t3\n");
  await user.see("23", `${RESULT} pre`);
  await user.follow("Back to methods");
  await user.miss("Arguments");
});

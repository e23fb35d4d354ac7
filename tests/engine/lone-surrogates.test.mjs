/* global $app, $method, $t, queueJob */
// Half of a surrogate pair becomes U+FFFD wherever a script sends it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { background, doctype, doctypeFiles, extend, methods } from "./sources.mjs";

const MENDED = "\uFFFD🌎";

const server = await openSite({
  ...doctypeFiles({
    Note: doctype({ text: { type: "Text" }, data: { type: "JSON" } }),
    Cut: doctype({ text: { type: "Text" } }, {}, { before_insert: ({ doc }) => void (doc.text = doc.text.slice(1)) }),
  }),
  "apps/shop/methods/index.js": methods({
    cut: () => $method({ access: "public", returns: $t.string() }, () => "🌍🌎".slice(1)),
  }),
  "apps/shop/background/tell.js": background((data) => console.log(`the job got ${data.text}`)),
  "apps/shop/scripts/cut.extend.js": extend(({ bxo }) => {
    bxo.get("/text", () => "🌍🌎".slice(1));
    bxo.get("/json", () => ({ text: "🌍🌎".slice(1) }));
  }),
});
const { admin } = server;

test("in a result", async () => {
  assert.equal(await server.call("cut"), MENDED);
  assert.equal(await server.script(() => "🌍🌎".slice(0, 3)), "🌍\uFFFD");
  assert.equal(await server.script(() => "\udf0d\ud83c"), "\uFFFD\uFFFD");
});

test("in the keys and values of a result", async () => {
  const result = await server.script(() => ({ ["🌍🌎".slice(1)]: ["🌍🌎".slice(1)] }));
  assert.deepEqual(result, { [MENDED]: [MENDED] });
});

test("data that would be stored is refused instead, so that nothing is altered", async () => {
  const attempts = [
    () => admin.script(() => $app.doctype("Note").insert({ data: { ["🌍🌎".slice(1)]: 1 } })),
    () => admin.docs("Cut").insert({ text: "🌍🌎" }),
    () => admin.script(() => queueJob("tell", { text: "🌍🌎".slice(1) })),
  ];
  for (const attempt of attempts) await assert.rejects(attempt, { kind: "validation", message: /lone surrogate/ });
});

test("in the log", async () => {
  assert.equal(await server.trace(() => server.script(() => console.log(`<<${"🌍🌎".slice(1)}>>`))), MENDED);
});

test("in what a script throws", async () => {
  const throwError = () => Promise.reject(new Error("🌍🌎".slice(1)));
  const throwText = () => Promise.reject("🌍🌎".slice(1));
  const throwDetails = () => {
    throw new ServerMethodException("Taken", { kind: "conflict", details: { text: "🌍🌎".slice(1) } });
  };
  for (const script of [throwError, throwText]) {
    await assert.rejects(server.script(script), { kind: "application", message: `script.run: ${MENDED}` });
  }
  await assert.rejects(server.script(throwDetails), { kind: "conflict", details: { text: MENDED } });
});

test("in a route's response", async () => {
  assert.equal(await (await server.request("/text")).text(), MENDED);
  assert.deepEqual(await (await server.request("/json")).json(), { text: MENDED });
});

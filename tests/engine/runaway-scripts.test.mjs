// Runs alone: it measures how soon a script is stopped.
/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const LIMIT_SECONDS = 1;
const files = {
  "server-methods.toml": `[limits]\nscript_seconds = ${LIMIT_SECONDS}\nscript_memory_mb = 32`,
  ...doctypeFiles({
    Note: doctype({ text: { type: "Text" } }),
    Stuck: doctype({}, {}, { after_insert: "() => { for (;;); }" }),
  }),
  "apps/shop/scripts/stuck.extend.js": extend(({ bxo }) => bxo.get("/stuck", () => new Promise(() => {}))),
};
const shared = await openSite(files);

const INTERRUPTIBLE = {
  "a loop": "for (;;);",
  "a loop that catches": "for (;;) try { for (;;); } catch {}",
  "an endless await loop": "for (;;) await 0;",
  "an endless loop of writes": 'for (;;) await $app.doctype("Note").insert({ text: "runaway" }).catch(() => {});',
  "a regex that backtracks": '/(a+)+$/.test("a".repeat(64) + "b");',
  "a promise that never settles": "await new Promise(() => {});",
  "a long sleep": "await new Promise((resolve) => setTimeout(resolve, 60_000));",
  "a looping hook whose error is caught": 'await $app.doctype("Stuck").insert({}).catch(() => {});',
  "a result whose getter loops": "return { get seats() { for (;;); } };",
};
// These leave a thread busy, so each has a server of its own.
const UNINTERRUPTIBLE = {
  "a join that cannot be interrupted": 'new Array(4294967295).join("");',
  "a sort that cannot be interrupted": "new Array(4e9).sort();",
};

const writeThen = (code, marker = "") =>
  `async () => { await $app.doctype("Note").insert({ text: "runaway" }); console.log("${marker}"); ${code} }`;

async function assertTimesOut(server, code) {
  const [marker, started] = [crypto.randomUUID(), performance.now()];
  const stopped = assert.rejects(server.admin.script(writeThen(code, marker)), { kind: "timeout", code: -32007 });
  const seconds = stopped.then(() => (performance.now() - started) / 1000);
  await eventually(() => server.log().includes(marker));
  const notes = server.admin.docs("Note");
  const [elapsed] = await Promise.all([seconds, notes.insert({ text: marker })]);
  assert.ok(elapsed < LIMIT_SECONDS + 1, `answered after ${elapsed} s`);
  assert.deepEqual(await column(notes, "text", { where: [["text", "IN", ["runaway", marker]]] }), [marker]);
  assert.equal(await server.script(() => 1), 1);
}

for (const [name, code] of Object.entries(INTERRUPTIBLE)) {
  test(`${name} times out, its writes are undone, and other writes go on`, () => assertTimesOut(shared, code));
}

for (const [name, code] of Object.entries(UNINTERRUPTIBLE)) {
  test(`${name} times out, its writes are undone, and other writes go on`, async (context) => {
    await assertTimesOut(await openSite(files, { context }), code);
  });
}

const GREEDY = {
  "an array that grows without end": "const all = []; for (;;) all.push(new Uint8Array(1e6));",
  "a string that doubles without end": 'for (let text = "ab"; ; ) text = text.repeat(2);',
  "endless recursion": "(function down() { down(); })();",
};

for (const [name, code] of Object.entries(GREEDY)) {
  test(`${name} is a limit for that call alone`, async () => {
    await assert.rejects(shared.admin.script(writeThen(code)), { kind: "limit" });
    assert.equal(await shared.admin.script(() => $app.doctype("Note").count().where("text", "=", "runaway")), 0);
    assert.equal(await shared.script(() => new Uint8Array(8e6).length), 8e6);
  });
}

test("a route that never answers is a 504", async () => {
  assert.equal((await shared.request("/stuck")).status, 504);
});

test("other scripts are served while one loops", async () => {
  let stopped = false;
  const looping = shared.script('() => { console.log("spinning"); for (;;); }').catch(() => (stopped = true));
  await eventually(() => shared.log().includes("spinning"));
  assert.deepEqual([await shared.script(() => 1), stopped], [1, false]);
  await looping;
});

test("waiting for the write turn does not count as script time", async () => {
  const slowWrite = async () => {
    await $app.doctype("Note").insert({ text: "patient" });
    await new Promise((resolve) => setTimeout(resolve, 400));
  };
  await Promise.all(Array.from({ length: 5 }, () => shared.admin.script(slowWrite)));
  assert.equal(await shared.admin.docs("Note").count({ where: [["text", "=", "patient"]] }), 5);
});

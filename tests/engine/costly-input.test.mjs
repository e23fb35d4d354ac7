/* global $app */
// Inputs whose cost in time or in text must stay in proportion.
// Runs alone: it needs heavy work to end within the default time limits.
import assert from "node:assert/strict";
import { test } from "node:test";
import pg from "pg";
import { eventually } from "../support/rpc.mjs";
import { openSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const OPEN = { permissions: { public: ["read", "create", "update", "delete"] } };
const files = doctypeFiles({
  Note: doctype(
    {
      text: { type: "Long Text" },
      colour: { type: "Select", options: ["red"] },
      day: { type: "Date" },
      email: { type: "Email" },
      sheet: { type: "Reference", reference: "Sheet" },
    },
    OPEN,
  ),
  Sheet: doctype({ rows: { type: "Reference Table", reference: "Row" } }, OPEN),
  Row: doctype({ parent: { type: "Reference", reference: "Sheet" }, value: { type: "Integer" } }),
});
const shared = await openSite(files);
const PATIENT = { SERVER_METHODS_LIMITS_SCRIPT_SECONDS: "100", SERVER_METHODS_LIMITS_CALL_SECONDS: "100" };

test("one changed row in a table of 5,000 is saved within the default time limit", async (context) => {
  const filling = await openSite(files, { context, env: PATIENT });
  const sheet = await filling.docs("Sheet").insert({ rows: Array(5000).fill({ value: 0 }) });
  await filling.stop();

  const server = await start(filling.site, { context });
  sheet.rows[2500].value = 1;
  const saved = await server.docs("Sheet").update(sheet.id, { rows: sheet.rows });
  const summary = ({ rows }) => rows.map(({ id, value }) => [id, value]);
  assert.deepEqual(summary(saved), summary(sheet));
});

async function runningLikes(database) {
  const client = new pg.Client(database);
  await client.connect();
  const { rowCount } = await client.query(
    `SELECT FROM pg_stat_activity
     WHERE datname = current_database() AND pid <> pg_backend_pid() AND state = 'active' AND query ~* 'like|~[*]'`,
  );
  await client.end();
  return rowCount;
}

// One pattern is slow on SQLite, but PostgreSQL can try it on ten texts within a second. No text matches any of these,
// so each text is tried against all of them.
const SLOW_PATTERNS = Array.from({ length: 50 }, (_, number) => `%${"a".repeat(996)}b${number}`);
const selectSlowly = (server) =>
  server.docs("Note").select({ where: SLOW_PATTERNS.map((pattern) => ["text", "NOT LIKE", pattern]) });
const writeThenCountSlowly = (server) =>
  server.script(async (patterns) => {
    await $app.doctype("Note").insert({ colour: "red" });
    let count = $app.doctype("Note").count();
    for (const pattern of patterns) count = count.where("text", "NOT LIKE", pattern);
    return count;
  }, SLOW_PATTERNS);
const SEARCHES = [
  { name: "several selects", search: selectSlowly, copies: 4 },
  { name: "a script that has written", search: writeThenCountSlowly, copies: 1 },
];

for (const { name, search, copies } of SEARCHES) {
  test(`a slow LIKE in ${name} stops at script_seconds, and holds up nothing afterwards`, async (context) => {
    const filling = await openSite(files, { context, env: PATIENT });
    // So many that a search which is left to run outlasts the test.
    for (let made = 0; made < 10; made++) await filling.docs("Note").insert({ text: "a".repeat(1_000_000) });
    await filling.stop();

    const env = { SERVER_METHODS_LIMITS_SCRIPT_SECONDS: "1", SERVER_METHODS_LIMITS_CALL_SECONDS: "3" };
    const server = await start(filling.site, { context, env });
    const notes = server.docs("Note");
    const timesOut = () => assert.rejects(search(server), { kind: "timeout", message: /limit of 1 s/ });
    await Promise.all(Array.from({ length: copies }, timesOut));
    await notes.insert({ colour: "red" });
    assert.equal((await notes.select({ where: [["colour", "=", "red"]] })).count, 1);
    const { database } = server.site;
    if (database) await eventually(async () => (await runningLikes(database)) === 0, 10_000);
  });
}

test("calls that make cycles succeed after one that came near the memory limit", async (context) => {
  const server = await openSite(files, { context, env: { SERVER_METHODS_LIMITS_SCRIPT_MEMORY_MB: "32" } });
  const holdMuch = () => {
    const block = new Uint8Array(24e6);
    return [{ block }].length;
  };
  const makeCycle = () => {
    const cycle = { block: new Uint8Array(3e6) };
    cycle.self = cycle;
    return cycle.block.length;
  };
  // Each thread has its own runtime, so several rounds are needed for both kinds of call to meet on one.
  for (let round = 0; round < 5; round++) {
    assert.equal(await server.script(holdMuch), 1);
    for (let calls = 0; calls < 20; calls++) assert.equal(await server.script(makeCycle), 3e6);
  }
});

const LONG = "q".repeat(100_000);
const onNotes = (verb, ...params) => ({ method: `docs.shop__Note.${verb}`, params });
const LONG_TEXTS = {
  "a method's name": { method: LONG },
  "a parameter's name": { method: "auth.me", params: { [LONG]: 1 } },
  "a signature": { method: "auth.me", meta: { signature: LONG } },
  "a field's name": onNotes("insert", { [LONG]: 1 }),
  "an option of a Select": onNotes("insert", { colour: LONG }),
  "a date": onNotes("insert", { day: LONG }),
  "an address": onNotes("insert", { email: LONG }),
  "a reference": onNotes("insert", { sheet: LONG }),
  "a document's id": onNotes("get", LONG),
  "a row's id": { method: "docs.shop__Sheet.insert", params: [{ rows: [{ id: LONG }] }] },
  "a filter's field": onNotes("select", { where: [[LONG, "=", 1]] }),
  "a filter's operator": onNotes("select", { where: [["text", LONG, 1]] }),
  "a filter's value": onNotes("select", { where: [["day", "=", LONG]] }),
  "a sort key": onNotes("select", { sort: LONG }),
  "a selected field": onNotes("select", { fields: [LONG] }),
  "a role's path": { method: "roles.members", params: [`/${LONG}`] },
  "an extension's name": { method: "extensions.settings", params: [LONG] },
};

for (const [name, request] of Object.entries(LONG_TEXTS)) {
  test(`an error quotes little of ${name}`, async () => {
    const { error } = await shared.admin.send({ jsonrpc: "2.0", id: 1, ...request });
    assert.ok(error, "the call should fail");
    const text = JSON.stringify(error);
    assert.ok(text.length < 4000, `the error has ${text.length} characters`);
    assert.doesNotMatch(text, /q{257}/);
  });
}

test("a form with more fields than there is memory for is refused", async (context) => {
  const route = extend(({ bxo }) => bxo.post("/form", async ({ req }) => Object.keys(await req.form()).length));
  const env = { SERVER_METHODS_LIMITS_BODY_BYTES: "1000000", SERVER_METHODS_LIMITS_BUFFERED_BYTES: "8000000" };
  const server = await openSite({ "apps/shop/scripts/form.extend.js": route }, { context, env });
  const post = (count) => server.request("/form", { method: "POST", body: [...Array(count).keys()].join("&") });
  assert.equal((await (await post(100_000)).json()).error.kind, "limit");
  assert.equal(await (await post(1000)).json(), 1000);
});

test("a document that takes a quarter of the memory budget can be updated", async (context) => {
  const env = { SERVER_METHODS_LIMITS_BODY_BYTES: "1000000", SERVER_METHODS_LIMITS_BUFFERED_BYTES: "16000000" };
  const blobs = doctypeFiles({ Blob: doctype({ data: { type: "JSON" }, title: { type: "Text" } }, OPEN) });
  const server = await openSite(blobs, { context, env });
  const { id } = await server.docs("Blob").insert({ data: Array(55_000).fill(0) });
  assert.equal((await server.docs("Blob").update(id, { title: "Zeros" })).title, "Zeros");
});

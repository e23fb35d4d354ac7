/* global $app, ctx */
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const STAGES = ["insert", "save", "change", "delete", "submit", "cancel", "save_after_submit"];
const EVENTS = STAGES.flatMap((stage) => [`before_${stage}`, `after_${stage}`]);
const onEveryEvent = (handler) => Object.fromEntries(EVENTS.map((event) => [event, `(${handler})("${event}")`]));
const logName = (event) => () => console.log(`<<${event}>>`);
const logContext =
  (event) =>
  ({ doc, old, input }) =>
    console.log(
      `<<${event} ${old?.note}>${doc.note} ${old?.doc_status}>${doc.doc_status} ${Object.keys(input ?? {})}.>>`,
    );
const ranks = (name) => `export default $extend((ctx) => ctx.on("Ranked", "after_insert", (${logName})("${name}")));`;

const FIELDS = { note: { type: "Text", allow_on_submit: 1 }, seats: { type: "Integer", default: 1 } };
const server = await openSite({
  ...doctypeFiles({
    Own: doctype(FIELDS, { is_submittable: 1 }, onEveryEvent(logName)),
    Extended: doctype(FIELDS, { is_submittable: 1 }),
    Context: doctype(FIELDS, { is_submittable: 1 }, onEveryEvent(logContext)),
    Ranked: `export default $doctype({})
      .on("after_insert", async () => {
        await new Promise((resolve) => setTimeout(resolve, 30));
        console.log("<<slow own>>");
      })
      .on("after_insert", () => console.log("<<second own>>"));`,
    Shaped: doctype({ code: { type: "Text", required: 1, unique: 1 }, seats: { type: "Integer" } }),
  }),
  "apps/shop/scripts/every.extend.js": `export default $extend((ctx) => {
    for (const event of ${JSON.stringify(EVENTS)}) ctx.on("shop__Extended", event, (${logName})(event));
  });`,
  "apps/shop/scripts/b.extend.js": ranks("shop/b"),
  "apps/shop/scripts/a/z.extend.ts": ranks("shop/a/z"),
  "apps/bar/scripts/z.extend.js": ranks("bar/z"),
  "apps/shop/scripts/shaped.extend.js": extend((site) => {
    site.on("Shaped", "before_insert", ({ doc }) => {
      console.log("<<before_insert>>");
      doc._by = ctx.user.email;
      if (doc.code === "typo") doc.seets = 1;
      else if (doc.code === "wrong type") doc.seats = "two";
      else if (doc.code === "promote") doc.doc_status = 1;
      else if (!doc.code || doc.code === "taken") doc.code = crypto.randomUUID();
    });
    site.on("Shaped", "after_save", ({ doc }) => {
      console.log(`<<${doc._by} ${doc._mark}>>`);
      doc.seats = 99;
    });
  }),
});
const { admin, trace } = server;

// The operation, the steps that lead up to it, and its events.
const OPERATIONS = [
  ["insert", (docs) => docs.insert({}), [], "before_insert, before_save, after_insert, after_save"],
  ["update", (docs, id) => docs.update(id, { seats: 2 }), [], "before_change, before_save, after_change, after_save"],
  ["delete", (docs, id) => docs.delete(id), [], "before_delete, after_delete"],
  ["submit", (docs, id) => docs.submit(id), [], "before_submit, after_submit"],
  [
    "update after submit",
    (docs, id) => docs.update(id, { note: "late" }),
    ["submit"],
    "before_save_after_submit, after_save_after_submit",
  ],
  ["cancel", (docs, id) => docs.cancel(id), ["submit"], "before_cancel, after_cancel"],
  ["a read", (docs, id) => Promise.all([docs.get(id), docs.select(), docs.count()]), [], ""],
];

for (const [name, operation, steps, events] of OPERATIONS) {
  test(`${name} fires ${events || "nothing"}`, async () => {
    for (const docs of [admin.docs("Own"), admin.docs("Extended")]) {
      const { id } = await docs.insert({});
      for (const step of steps) await docs[step](id);
      assert.equal(await trace(() => operation(docs, id)), events);
    }
  });
}

test("each event has the document, its old state, and only what the caller sent", async () => {
  const docs = admin.docs("Context");
  const seen = await trace(async () => {
    const { id } = await docs.insert({ note: "a" });
    await docs.update(id, { note: "b" });
    await docs.submit(id);
    await docs.update(id, { note: "c" });
    await docs.cancel(id);
    await docs.delete(id);
  });
  const pair = (stage, context) => [`before_${stage} ${context}`, `after_${stage} ${context}`];
  const saving = (stage, context) =>
    [`before_${stage}`, "before_save", `after_${stage}`, "after_save"].map((event) => `${event} ${context}`);
  assert.deepEqual(seen.split(", "), [
    ...saving("insert", "undefined>a undefined>0 note."),
    ...saving("change", "a>b 0>0 note."),
    ...pair("submit", "b>b 0>1 ."),
    ...pair("save_after_submit", "b>c 1>1 note."),
    ...pair("cancel", "c>c 1>2 ."),
    ...pair("delete", "c>c 2>2 ."),
  ]);
});

test("handlers run one at a time: the doctype's own, then extend scripts in path order", async () => {
  assert.equal(await trace(() => admin.docs("Ranked").insert({})), "slow own, second own, bar/z, shop/a/z, shop/b");
});

const shaped = admin.docs("Shaped");

test("types are checked before any hook runs", async () => {
  const attempt = () => admin.script(() => $app.doctype("Shaped").insert({ seats: "two" }));
  assert.equal(await trace(() => assert.rejects(attempt, { kind: "validation" })), "");
});

test("required and unique are checked after the before hooks, which may fill them in", async () => {
  await shaped.update((await shaped.insert({})).id, { code: "taken" });
  assert.notEqual((await shaped.insert({ code: "taken" })).code, "taken");
});

test("what a hook leaves in doc is checked too", async () => {
  await assert.rejects(shaped.insert({ code: "typo" }), /seets/);
  await assert.rejects(shaped.insert({ code: "wrong type" }), /seats/);
});

test("a hook cannot move doc_status", async () => {
  await shaped.insert({ code: "promote" }).catch(() => {});
  assert.equal(await shaped.count({ where: [["doc_status", "=", 1]] }), 0);
});

test("keys that start with _ pass between the hooks of one operation, and are not stored", async () => {
  let doc;
  const insert = async () => (doc = await admin.script(() => $app.doctype("Shaped").insert({ _mark: "x" })));
  assert.equal(await trace(insert), `before_insert, ${ADMIN} x`);
  assert.equal(await trace(() => shaped.update(doc.id, { seats: 1 })), "undefined undefined");
  assert.deepEqual(
    Object.keys({ ...doc, ...(await shaped.get(doc.id)) }).filter((key) => key.startsWith("_")),
    [],
  );
});

test("a page cannot send a key that starts with _", async () => {
  await assert.rejects(shaped.insert({ _mark: "x" }), { kind: "validation" });
});

test("what an after hook does to doc is neither stored nor returned", async () => {
  const { id, seats } = await shaped.insert({ seats: 1 });
  assert.deepEqual([seats, (await shaped.get(id)).seats], [1, 1]);
});

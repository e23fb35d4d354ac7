/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const { admin } = await openSite(
  doctypeFiles({
    Order: doctype({ seats: { type: "Integer" }, note: { type: "Text", allow_on_submit: 1 } }, { is_submittable: 1 }),
    Note: doctype({ text: { type: "Text" } }),
  }),
);
const orders = admin.docs("Order");

const STEPS = { draft: [], submitted: ["submit"], cancelled: ["submit", "cancel"] };
const ACTIONS = {
  "change a field": async (id) => (await orders.update(id, { seats: 2 })).doc_status,
  "change an allow_on_submit field": async (id) => (await orders.update(id, { note: "late" })).doc_status,
  submit: async (id) => (await orders.submit(id)).doc_status,
  cancel: async (id) => (await orders.cancel(id)).doc_status,
  delete: (id) => orders.delete(id).then(() => "gone"),
};
// For each action in turn: the new doc_status, or the kind of error.
const OUTCOMES = {
  draft: [0, 0, 1, "conflict", "gone"],
  submitted: ["conflict", 1, "conflict", 2, "conflict"],
  cancelled: ["conflict", "conflict", "conflict", "conflict", "gone"],
};

for (const [state, outcomes] of Object.entries(OUTCOMES)) {
  for (const [index, [name, action]] of Object.entries(ACTIONS).entries()) {
    test(`to ${name} on a ${state} document gives ${outcomes[index]}`, async () => {
      const { id } = await orders.insert({ seats: 1 });
      for (const step of STEPS[state]) await orders[step](id);
      assert.equal(await action(id).catch(({ kind }) => kind), outcomes[index]);
    });
  }
}

test("a doctype that is not submittable cannot be submitted", async () => {
  const { id } = await admin.docs("Note").insert({});
  await assert.rejects(
    admin.script((id) => $app.doctype("Note").submit(id), id),
    /submittable/,
  );
});

test("a missing document is not_found, except that a script's get gives null", async () => {
  for (const action of [orders.get, ...Object.values(ACTIONS)]) {
    await assert.rejects(action("absent"), { kind: "not_found", code: -32004 });
  }
  assert.equal(await admin.script(async () => (await $app.doctype("Order").get("absent")) === null), true);
});

test("of concurrent updates with one ifUpdatedAt, exactly one wins", async () => {
  const { id, updated_at: ifUpdatedAt } = await orders.insert({ seats: 0 });
  const attempts = [1, 2, 3, 4, 5].map((seats) => orders.update(id, { seats }, { ifUpdatedAt }));
  const outcomes = await Promise.all(
    attempts.map((attempt) =>
      attempt.then(
        () => "saved",
        ({ kind }) => kind,
      ),
    ),
  );
  assert.deepEqual(outcomes.sort(), ["conflict", "conflict", "conflict", "conflict", "saved"]);
});

test("updated_at moves with each update, however quickly they follow", async () => {
  const stamps = await admin.script(async () => {
    const docs = [await $app.doctype("Order").insert({})];
    while (docs.length < 30) docs.push(await $app.doctype("Order").update(docs[0].id, { seats: docs.length }));
    return docs.map((doc) => doc.updated_at);
  });
  assert.deepEqual(stamps, [...new Set(stamps)].sort());
});

test("fixtures are inserted by id if absent, with defaults, in any order, and fire no hooks", async (context) => {
  const fixture = (...docs) => JSON.stringify(docs);
  const first = await openSite(
    {
      ...doctypeFiles({
        Act: doctype({ hall: { type: "Reference", reference: "Hall" } }),
        Hall: doctype({ seats: { type: "Integer", default: 50 } }, {}, { before_insert: () => Promise.reject("Ran") }),
      }),
      "apps/shop/fixtures/Act.fixture.json": fixture({ id: "opening", hall: "small" }),
      "apps/shop/fixtures/shop__Hall.fixture.json": fixture({ id: "great", seats: 900 }, { id: "small" }),
    },
    { context },
  );
  await first.admin.docs("Hall").update("great", { seats: 800 });
  await first.stop();
  first.site.write({
    "apps/shop/fixtures/shop__Hall.fixture.json": fixture({ id: "great", seats: 900 }, { id: "yard", seats: 7 }),
  });
  const second = await start(first.site, { context });
  assert.deepEqual(await column(second.admin.docs("Hall"), "seats", { sort: "id" }), [800, 50, 7]);
  assert.equal((await second.admin.docs("Act").get("opening")).hall, "small");
});

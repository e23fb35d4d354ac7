// Random operations with randomly failing hooks, compared with a model that copies its state to roll back.
/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { seeded } from "../support/random.mjs";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const { admin } = await openSite({
  ...doctypeFiles({
    Order: doctype(
      { code: { type: "Text", unique: 1 }, seats: { type: "Integer" }, note: { type: "Text", allow_on_submit: 1 } },
      { is_submittable: 1 },
    ),
    Trap: doctype({ event: { type: "Text" } }),
    Journal: doctype({ entry: { type: "Text" } }, { naming_series: "{######}" }),
  }),
  "apps/shop/fixtures/Trap.fixture.json": '[{ "id": "next" }]',
  "apps/shop/scripts/journal.extend.js": extend((ctx) => {
    for (const stage of ["insert", "save", "change", "delete", "submit", "cancel", "save_after_submit"]) {
      for (const event of [`before_${stage}`, `after_${stage}`]) {
        ctx.on("Order", event, async ({ doc }) => {
          await $app.doctype("Journal").insert({ entry: `${event} ${doc.code}` });
          if ((await $app.doctype("Trap").get("next")).event === event) throw new Error("Trapped");
        });
      }
    }
  }),
});

/** Runs in the server, as one call. */
async function performAll(steps) {
  const orders = $app.doctype("Order");
  const outcomes = [];
  for (const { verb, code, patch, trap, caught } of steps) {
    await $app.doctype("Trap").update("next", { event: trap });
    const id = (await orders.select().where("code", "=", code))[0]?.id ?? "absent";
    try {
      if (verb === "insert") await orders.insert({ code, ...patch });
      else if (verb === "update") await orders.update(id, patch);
      else await orders[verb](id);
      outcomes.push("ok");
    } catch (error) {
      if (!caught) throw error;
      outcomes.push(error.kind);
    }
  }
  return outcomes;
}

const around = (...stages) => ["before", "after"].flatMap((time) => stages.map((stage) => `${time}_${stage}`));

/** The events of a step and the order that it leaves, or nothing where the order's state forbids it. */
function plan(order, { verb, code, patch }) {
  const status = order?.doc_status;
  if (verb === "insert") return [around("insert", "save"), { code, seats: null, note: null, doc_status: 0, ...patch }];
  if (verb === "update" && status === 0) return [around("change", "save"), { ...order, ...patch }];
  if (verb === "update" && status === 1 && "note" in patch)
    return [around("save_after_submit"), { ...order, ...patch }];
  if (verb === "submit" && status === 0) return [around("submit"), { ...order, doc_status: 1 }];
  if (verb === "cancel" && status === 1) return [around("cancel"), { ...order, doc_status: 2 }];
  if (verb === "delete" && status !== 1) return [around("delete"), undefined];
  return [];
}

/** Applies a step to `state` if it succeeds, and returns "ok" or the kind of error. */
function predictStep(state, step) {
  const order = state.orders[step.code];
  if (!order && step.verb !== "insert") return "not_found";
  const [events, next] = plan(order, step);
  if (!events) return "conflict";
  const trapped = events.includes(step.trap);
  if (trapped && step.trap.startsWith("before")) return "application";
  if (order && step.verb === "insert") return "conflict";
  if (trapped) return "application";
  state.orders[step.code] = next;
  state.journal.push(...events.map((event) => `${event} ${step.code}`));
  return "ok";
}

function predictCall(before, steps) {
  const state = structuredClone(before);
  const outcomes = steps.map((step) => predictStep(state, step));
  const fatal = outcomes.find((outcome, index) => outcome !== "ok" && !steps[index].caught);
  return fatal ? { state: before, outcome: fatal } : { state, outcome: outcomes };
}

const CODES = ["a", "b", "c", "d"];
const TRAPS = around("insert", "save", "change", "delete", "submit", "cancel", "save_after_submit");
const randomStep = (random) => ({
  verb: random.pick(["insert", "insert", "update", "update", "update", "submit", "cancel", "delete"]),
  code: random.pick(CODES),
  patch: random.chance(0.5) ? { seats: random.below(1e9) } : { note: `note ${random.below(1e9)}` },
  trap: random.chance(0.7) ? random.pick(TRAPS) : null,
  caught: random.chance(0.8),
});

async function storedState() {
  const { docs } = await admin.docs("Order").select({ sort: "code" });
  const orders = docs.map(({ code, seats, note, doc_status }) => ({ code, seats, note, doc_status }));
  return { orders, journal: await column(admin.docs("Journal"), "entry", { sort: "id", limit: 1000 }) };
}

async function emptyDatabase() {
  await admin.script(async () => {
    await $app.doctype("Trap").update("next", { event: null });
    for (const { id } of await $app.doctype("Order").select().where("doc_status", "=", 1)) {
      await $app.doctype("Order").cancel(id);
    }
    await $app.doctype("Order").delete().all();
    await $app.doctype("Journal").delete().all();
  });
}

for (const seed of [1, 2, 3]) {
  test(`the database matches the model after each random call, with seed ${seed}`, async () => {
    await emptyDatabase();
    const random = seeded(seed);
    const seen = new Set();
    let state = { orders: {}, journal: [] };
    for (let call = 0; call < 60; call++) {
      const steps = Array.from({ length: 1 + random.below(5) }, () => randomStep(random));
      const predicted = predictCall(state, steps);
      const outcome = await admin.script(performAll, steps).catch(({ kind }) => kind);
      state = predicted.state;
      const orders = CODES.flatMap((code) => state.orders[code] ?? []);
      assert.deepEqual({ steps, outcome }, { steps, outcome: predicted.outcome });
      assert.deepEqual({ steps, ...(await storedState()) }, { steps, orders, journal: state.journal });
      for (const kind of [outcome].flat()) seen.add(kind);
    }
    assert.deepEqual([...seen].sort(), ["application", "conflict", "not_found", "ok"]);
  });
}

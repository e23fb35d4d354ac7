/* global $app */
// The value that comes with IS NULL and IS NOT NULL.
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";
import { watchAs } from "./watching.mjs";

const server = await openSite(doctypeFiles({ Card: doctype({ name: { type: "Text" }, note: { type: "Text" } }) }));
const { admin } = server;
const cards = admin.docs("Card");
await cards.insert({ name: "blank" });
await cards.insert({ name: "filled", note: "text" });

async function assertMatches(condition, name) {
  const inScript = async (condition) => {
    const found = await $app.doctype("Card").select().where(...condition);
    return found.map((card) => card.name);
  };
  assert.deepEqual(await column(cards, "name", { where: [condition] }), [name]);
  assert.deepEqual(await admin.script(inScript, condition), [name]);
}

for (const value of [[], [null], [""], [1], ["1"], [true]]) {
  test(`with ${JSON.stringify(value[0]) ?? "no value"}, a null test means what it says`, async () => {
    await assertMatches(["note", "IS NULL", ...value], "blank");
    await assertMatches(["note", "IS NOT NULL", ...value], "filled");
  });
}

for (const value of [0, "0", false]) {
  test(`with ${JSON.stringify(value)}, a null test means the reverse`, async () => {
    await assertMatches(["note", "IS NULL", value], "filled");
    await assertMatches(["note", "IS NOT NULL", value], "blank");
  });
}

test("a null test refuses any other value", async () => {
  for (const operator of ["IS NULL", "IS NOT NULL"]) {
    for (const value of [2, -1, 0.5, "no", [], {}]) {
      const counting = cards.count({ where: [["note", operator, value]] });
      await assert.rejects(counting, { kind: "validation" }, `${operator} ${JSON.stringify(value)}`);
    }
  }
});

test("a watch reverses a null test as select does", async (context) => {
  const watch = await watchAs(context, server, admin, "Card", [["note", "IS NULL", 0]]);
  await cards.insert({});
  const filled = await cards.insert({ note: "text" });
  assert.deepEqual(await watch.before(filled.id), []);
});

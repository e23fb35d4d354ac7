/* global $app */
// The rules of a Reference Table field hold however one of its rows is written.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const OPEN = { permissions: { public: ["read", "create", "update", "delete", "submit", "cancel"] } };
const RULES = {
  Readonly: { readonly: true },
  Fixed: { only_create: true },
  AtMostTwo: { max: 2 },
  AtLeastTwo: { min: 2 },
  Required: { required: true },
  Plain: {},
  Amendable: { allow_on_submit: true },
};
const tag = (onDelete, options) => ({ type: "Reference", reference: "Tag", on_delete: onDelete, ...options });

const doctypes = {
  Tag: doctype({}, OPEN),
  Order: doctype(
    { frozen: tag("SET NULL"), loose: tag("SET NULL", { allow_on_submit: true }) },
    { ...OPEN, is_submittable: true },
  ),
};
for (const [name, rule] of Object.entries(RULES)) {
  const rows = { type: "Reference Table", reference: `${name}Row`, ...rule };
  const parent = { type: "Reference", reference: name };
  doctypes[name] = doctype({ rows }, { ...OPEN, is_submittable: true });
  const rowFields = { parent, text: { type: "Text" }, tag: tag("CASCADE"), label: tag("SET NULL") };
  doctypes[`${name}Row`] = doctype(rowFields, OPEN);
}
const server = await openSite(doctypeFiles(doctypes));
const tags = server.docs("Tag");

/** A document with `count` rows. The first refers to a tag by CASCADE, and to a label by SET NULL. */
async function addParent(name, count) {
  const rows = Array.from({ length: count }, () => ({ text: "first" }));
  Object.assign(rows[0], { tag: (await tags.insert({})).id, label: (await tags.insert({})).id });
  return server.script((name, rows) => $app.doctype(name).bypass().insert({ rows }), name, rows);
}

const WRITES = {
  inserted: (name, parent) => server.docs(`${name}Row`).insert({ parent: parent.id }),
  updated: (name, parent) => server.docs(`${name}Row`).update(parent.rows[0].id, { text: "second" }),
  deleted: (name, parent) => server.docs(`${name}Row`).delete(parent.rows[0].id),
  "moved out": (name, parent) => server.docs(`${name}Row`).update(parent.rows[0].id, { parent: null }),
  async "moved in"(name, parent) {
    const { id } = await server.docs(`${name}Row`).insert({});
    return server.docs(`${name}Row`).update(id, { parent: parent.id });
  },
  "deleted in bulk": (name, parent) =>
    server.script((name, id) => $app.doctype(`${name}Row`).delete().where("parent", "=", id), name, parent.id),
  "deleted by CASCADE": (name, parent) => tags.delete(parent.rows[0].tag),
};
const ADDING = ["inserted", "moved in"];
const REMOVING = ["deleted", "moved out", "deleted in bulk", "deleted by CASCADE"];
const BY_THE_CALLER = Object.keys(WRITES).filter((write) => write !== "deleted by CASCADE");

async function assertRefused(name, parent, write, kind) {
  const before = await server.docs(name).get(parent.id);
  await assert.rejects(write(name, parent), { kind });
  assert.deepEqual(await server.docs(name).get(parent.id), before);
}

const REFUSALS = [
  { name: "Readonly", table: "a readonly table", rows: 1, writes: BY_THE_CALLER },
  { name: "Fixed", table: "an only_create table", rows: 1, writes: Object.keys(WRITES) },
  { name: "AtMostTwo", table: "a table at its max", rows: 2, writes: ADDING },
  { name: "AtLeastTwo", table: "a table at its min", rows: 2, writes: REMOVING },
  { name: "Required", table: "a required table of one row", rows: 1, writes: REMOVING },
];
for (const { name, table, rows, writes } of REFUSALS) {
  for (const write of writes) {
    test(`in ${table}, a row cannot be ${write}`, async () => {
      await assertRefused(name, await addParent(name, rows), WRITES[write], "validation");
    });
  }
}

test("rows can be written directly within the table's bounds", async () => {
  for (const write of ADDING) await WRITES[write]("AtMostTwo", await addParent("AtMostTwo", 1));
  await WRITES.updated("AtMostTwo", await addParent("AtMostTwo", 2));
  await WRITES.updated("AtLeastTwo", await addParent("AtLeastTwo", 2));
  for (const write of ["deleted", "moved out", "deleted by CASCADE"]) {
    const parent = await addParent("AtLeastTwo", 3);
    await WRITES[write]("AtLeastTwo", parent);
    assert.equal((await server.docs("AtLeastTwo").get(parent.id)).rows.length, 2);
  }
});

test("bypass waives readonly, and no other rule of a table", async () => {
  const insertRow = (name, { id }) =>
    server.script((name, parent) => $app.doctype(`${name}Row`).bypass().insert({ parent }), name, id);
  const parent = await addParent("Readonly", 1);
  assert.equal((await insertRow("Readonly", parent)).parent, parent.id);
  await assertRefused("Fixed", await addParent("Fixed", 1), insertRow, "validation");
  await assertRefused("AtMostTwo", await addParent("AtMostTwo", 2), insertRow, "validation");
});

test("a parent takes its rows with it, whatever the table's rules", async () => {
  for (const name of Object.keys(RULES)) {
    const { id } = await addParent(name, 2);
    await server.docs(name).delete(id);
    assert.equal(await server.docs(`${name}Row`).count({ where: [["parent", "=", id]] }), 0);
  }
});

const clearLabel = (name, parent) => tags.delete(parent.rows[0].label);

for (const [how, write] of Object.entries({ ...WRITES, "changed by SET NULL": clearLabel })) {
  test(`a row of a submitted document can be ${how} only if the table has allow_on_submit`, async () => {
    const submitted = async (name) => server.docs(name).submit((await addParent(name, 1)).id);
    await assertRefused("Plain", await submitted("Plain"), write, "conflict");
    const amendable = await submitted("Amendable");
    await write("Amendable", amendable);
    assert.notDeepEqual((await server.docs("Amendable").get(amendable.id)).rows, amendable.rows);
  });
}

test("SET NULL on a row of a cancelled document is a conflict", async () => {
  const parent = await addParent("Plain", 1);
  await server.docs("Plain").submit(parent.id);
  await server.docs("Plain").cancel(parent.id);
  await assertRefused("Plain", parent, clearLabel, "conflict");
});

for (const [status, steps] of Object.entries({ submitted: ["submit"], cancelled: ["submit", "cancel"] })) {
  test(`SET NULL changes a ${status} document only in a field with allow_on_submit`, async () => {
    const orders = server.docs("Order");
    const frozen = (await tags.insert({})).id;
    const loose = (await tags.insert({})).id;
    const { id } = await orders.insert({ frozen, loose });
    for (const step of steps) await orders[step](id);
    await assert.rejects(tags.delete(frozen), { kind: "conflict" });
    await tags.delete(loose);
    const order = await orders.get(id);
    assert.deepEqual([order.frozen, order.loose], [frozen, null]);
  });
}

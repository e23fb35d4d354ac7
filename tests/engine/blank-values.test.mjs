// A form sends "" for an empty control.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const FIELDS = {
  email: { type: "Email" },
  day: { type: "Date" },
  moment: { type: "Datetime" },
  hour: { type: "Time" },
  size: { type: "Select", options: ["S", "L"] },
  keeper: { type: "Reference", reference: "core__User" },
  code: { type: "Text", unique: true, min: 2 },
};
const each = (value) => Object.fromEntries(Object.keys(FIELDS).map((name) => [name, value]));
const valuesOf = (doc) => Object.fromEntries(Object.keys(FIELDS).map((name) => [name, doc[name]]));
const withBlankDefaults = Object.entries(FIELDS).map(([name, field]) => [name, { ...field, default: "" }]);

const blankOnRequest = ({ doc }) => {
  if (doc.note === "blank it") Object.assign(doc, { email: "", size: "", code: "" });
};
const server = await openSite({
  ...doctypeFiles({
    Card: doctype(
      {
        ...FIELDS,
        note: { type: "Text" },
        mark: { type: "Select", options: ["", "x"] },
        lines: { type: "Reference Table", reference: "Line" },
      },
      {},
      { before_save: blankOnRequest },
    ),
    Line: doctype({ ...FIELDS, parent: { type: "Reference", reference: "Card" } }),
    Preset: doctype(Object.fromEntries(withBlankDefaults)),
    Strict: doctype({ email: { type: "Email", required: true }, count: { type: "Integer" } }),
  }),
  "apps/shop/fixtures/Card.fixture.json": JSON.stringify(["a", "b"].map((id) => ({ id, ...each("") }))),
});
const { admin } = server;
const cards = admin.docs("Card");

test("a blank is stored as null, by inserts, child rows, defaults and fixtures, any number of times", async () => {
  for (const fixture of ["a", "b"]) {
    const card = await cards.insert({ ...each(""), lines: [each(""), each("")] });
    const docs = [card, ...card.lines, await admin.docs("Preset").insert({}), await cards.get(fixture)];
    assert.deepEqual(docs.map(valuesOf), Array(5).fill(each(null)));
  }
});

test("a blank from an update or a hook clears the field", async () => {
  const filled = { email: "a@example.com", size: "S", code: "AB" };
  const { id } = await cards.insert({ ...filled, day: "2030-01-31" });
  assert.deepEqual(valuesOf(await cards.update(id, each(""))), each(null));
  assert.deepEqual(valuesOf(await cards.update(id, { ...filled, note: "blank it" })), each(null));
});

test("plain text and a blank option keep it, and a required field or a number refuses it", async () => {
  const { note, mark } = await cards.insert({ note: "", mark: "" });
  assert.deepEqual([note, mark], ["", ""]);
  for (const doc of [{ email: "" }, { email: "a@example.com", count: "" }]) {
    await assert.rejects(admin.docs("Strict").insert(doc), { kind: "validation" });
  }
});

test("the manifest, OpenRPC and the generated types tell which fields take a blank", async () => {
  const insertOf = ({ methods }) => methods.find(({ name }) => name === "docs.shop__Card.insert");
  const manifest = await (await admin.request("/server-methods/manifest")).json();
  const { fields } = insertOf(manifest).overloads[0].params[0].type;
  const flagged = fields.filter(({ type }) => type.blank).map(({ name }) => name);
  assert.deepEqual(flagged, Object.keys(FIELDS));

  const { properties } = insertOf(await admin.call("rpc.discover")).params[0].schema;
  assert.deepEqual(properties.size.anyOf.at(-1), { const: "" });

  await server.site.run("types");
  const declarations = readFileSync(join(server.site.folder, "types/client.d.ts"), "utf8");
  assert.match(declarations, /"size"\?: "S" \| "L" \| "" \| null/);
  assert.match(declarations, /"size": "S" \| "L" \| null/);
});

test("taking a blank leaves a method's signature as it is, so that open pages go on", async (context) => {
  const signatureWith = async (required) => {
    const { admin } = await openSite(doctypeFiles({ Card: doctype({ day: { type: "Date", required } }) }), { context });
    const { methods } = await (await admin.request("/server-methods/manifest")).json();
    return methods.find(({ name }) => name === "docs.shop__Card.insert").overloads[0].signature;
  };
  assert.equal(await signatureWith(false), await signatureWith(true));
});

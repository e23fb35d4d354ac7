/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const TEXT = { kept: ["", " two\r\nlines ", "007", "é😀"], refused: [5, true, ["a"], "a\0b"] };

// `kept` values read back as they were sent, and `changed` ones as the second of their pair.
const TYPES = {
  Text: TEXT,
  "Long Text": { ...TEXT, kept: ["long ".repeat(50_000)] },
  Data: TEXT,
  Code: TEXT,
  Email: {
    kept: ["guest+1@example.com"],
    changed: [[" Guest@Example.COM ", "guest@example.com"]],
    refused: ["guest", "a b@example.com", 5],
  },
  Password: { changed: [["open sesame", "****"]], refused: [5] },
  Integer: { kept: [0, -7, 2 ** 53 - 1, 1 - 2 ** 53], refused: [1.5, "1", 2 ** 53, true] },
  Float: { kept: [0, 3, 0.1 + 0.2, -1.7976931348623157e308, 5e-324], refused: ["1.5", true] },
  Currency: {
    kept: [0, 19.99, -0.000001, 999999999.999999, 123456789012.34],
    changed: [
      [0.1 + 0.2, 0.3],
      [1.1 * 3, 3.3],
    ],
    refused: [0.1234567, 1e16, "1.50"],
  },
  Check: {
    kept: [0, 1],
    changed: [
      [true, 1],
      [false, 0],
    ],
    refused: [2, "1", 0.5],
  },
  Select: { options: "Stalls\nUpper circle", kept: ["Upper circle"], refused: ["stalls", "Box", 0] },
  Date: { kept: ["2028-02-29", "0001-01-01", "9999-12-31"], refused: ["2030-02-29", "1/2/2030", "2030-1-2", 2030] },
  Datetime: {
    kept: ["2030-01-02T03:04:05.678Z", "1969-12-31T23:59:59.999Z"],
    changed: [["2030-01-01T00:30:00+01:00", "2029-12-31T23:30:00.000Z"]],
    refused: ["2030-01-01T25:00:00Z", "tomorrow", 0],
  },
  Time: { kept: ["00:00:00", "23:59:59"], refused: ["24:00:01", "12:60:00", "noon", 12] },
  JSON: { kept: [{ b: [1, null, { c: 0.1 }], a: "" }, [], "text", '{"a":1}', "5", 5, false] },
};

const fieldOf = (type) => type.toLowerCase().replace(" ", "_");
const fields = Object.entries(TYPES).map(([type, { options }]) => [fieldOf(type), { type, options }]);
const { admin } = await openSite(doctypeFiles({ Sample: doctype(Object.fromEntries(fields)) }));
const samples = admin.docs("Sample");
const insertByScript = (doc) => admin.script((doc) => $app.doctype("Sample").insert(doc), doc);

for (const [type, { kept = [], changed = [], refused = [] }] of Object.entries(TYPES)) {
  const field = fieldOf(type);

  test(`a ${type} field stores its values, from a page and from a script`, async () => {
    for (const [sent, read] of [...kept.map((value) => [value, value]), ...changed, [null, null]]) {
      for (const insert of [samples.insert, insertByScript]) {
        const doc = await insert({ [field]: sent });
        assert.deepEqual(doc[field], read);
        assert.deepEqual(await samples.get(doc.id), doc);
      }
    }
  });

  if (refused.length === 0) continue;
  test(`a ${type} field refuses other values, and the error names it`, async () => {
    const { id } = await samples.insert({});
    for (const value of refused) {
      for (const write of [samples.insert, insertByScript, (patch) => samples.update(id, patch)]) {
        const expected = { kind: "validation", message: new RegExp(`\\b${field}\\b`) };
        await assert.rejects(write({ [field]: value }), expected, `${JSON.stringify(value)} is refused`);
      }
    }
  });
}

test("a field that was never set reads as null", async () => {
  const doc = await samples.get((await samples.insert({})).id);
  assert.deepEqual(
    fields.filter(([name]) => doc[name] !== null),
    [],
  );
});

test("a script may give a Date to a Datetime field, and filter by one", async () => {
  const found = await admin.script(async () => {
    const datetime = new Date(Date.UTC(2041, 0, 2));
    await $app.doctype("Sample").insert({ datetime });
    return (await $app.doctype("Sample").select().where("datetime", "=", datetime)).map((doc) => doc.datetime);
  });
  assert.deepEqual(found, ["2041-01-02T00:00:00.000Z"]);
});

for (const value of ["NaN", "Infinity"]) {
  test(`a script that stores ${value} is refused, rather than storing null`, async () => {
    await assert.rejects(admin.script(`() => $app.doctype("Sample").insert({ float: ${value} })`), {
      kind: "validation",
    });
  });
}

test("adding ten cents a hundred times gives exactly ten", async () => {
  const id = await admin.script(async () => {
    let doc = await $app.doctype("Sample").insert({ currency: 0 });
    for (let step = 0; step < 100; step++) {
      doc = await $app.doctype("Sample").update(doc.id, { currency: doc.currency + 0.1 });
    }
    return doc.id;
  });
  assert.deepEqual(await column(samples, "id", { where: [["currency", "=", 10]] }), [id]);
});

// Places where SQLite and PostgreSQL differ when left to themselves. Both must give the results written here.
/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const LONG_NAME = "a_name_that_is_longer_than_an_identifier_of_postgresql_can_ever_be";
const TYPES = ["Text", "Integer", "Float", "Currency", "Date", "Datetime", "Time", "JSON"];
const { admin } = await openSite(
  doctypeFiles({
    Value: doctype({
      group: { type: "Text" },
      key: { type: "Text", unique: 1 },
      indexed: { type: "Text", index: 1 },
      ...Object.fromEntries(TYPES.map((type) => [type.toLowerCase(), { type }])),
    }),
    Select: doctype({ order: { type: "Text" }, from: { type: "Text" }, camelCase: { type: "Text" } }),
    [`${LONG_NAME}1`]: doctype({ code: { type: "Text", unique: 1 } }),
    [`${LONG_NAME}2`]: doctype({ code: { type: "Text", unique: 1 } }),
  }),
);
const values = admin.docs("Value");

/** Stores each value in a document of its own, and returns a way to query just those. */
async function stored(field, list) {
  const group = crypto.randomUUID();
  for (const value of list) await values.insert({ group, [field]: value });
  return ({ where = [], ...query }) => column(values, field, { ...query, where: [["group", "=", group], ...where] });
}

const ASCENDING = {
  text: [null, "", " z", "10", "9", "B", "Z", "_", "a", "a b", "ab", "É", "é", "\uffff", "😀"],
  integer: [null, 1 - 2 ** 53, -1, 0, 9, 10, 2 ** 31, 2 ** 53 - 2, 2 ** 53 - 1],
  float: [null, -1e300, -0.5, 0, 5e-324, 0.3, 0.1 + 0.2, 9, 10, 1e300],
  currency: [null, -10, -9.99, 0, 0.000001, 9.5, 10, 100],
  date: [null, "0001-01-01", "1969-12-31", "2030-02-01", "9999-12-31"],
  datetime: [null, "1969-12-31T23:59:59.999Z", "2030-01-01T00:00:00.000Z", "2030-01-01T00:00:00.001Z"],
  time: [null, "00:00:00", "09:30:00", "23:59:59"],
};

for (const [field, ascending] of Object.entries(ASCENDING)) {
  test(`${field} values sort and compare in one order, with null first`, async () => {
    const find = await stored(field, ascending.toReversed());
    assert.deepEqual(await find({ sort: field }), ascending);
    assert.deepEqual(await find({ sort: `-${field}` }), ascending.toReversed());
    for (let index = 1; index < ascending.length; index++) {
      assert.deepEqual(await find({ sort: field, where: [[field, ">=", ascending[index]]] }), ascending.slice(index));
      assert.deepEqual(await find({ where: [[field, "IN", [ascending[index]]]] }), [ascending[index]]);
    }
  });
}

test("LIKE ignores ASCII case only, and a backslash escapes", async () => {
  const find = await stored("text", ["Tea", "tea", "É", "é", "5%", "50", "a_b", "a\nb", "a\\b", "😀", "[a]*", null]);
  const MATCHES = {
    TEA: ["Tea", "tea"],
    é: ["é"],
    _: ["É", "é", "😀"],
    "5%": ["5%", "50"],
    "5\\%": ["5%"],
    a_b: ["a_b", "a\nb", "a\\b"],
    "a\\_b": ["a_b"],
    "a\\\\b": ["a\\b"],
    "[a]*": ["[a]*"],
    "": [],
  };
  for (const [pattern, expected] of Object.entries(MATCHES)) {
    assert.deepEqual(await find({ where: [["text", "LIKE", pattern]] }), expected, pattern);
  }
});

test("a LIKE pattern that ends in a lone backslash is refused", async () => {
  await assert.rejects(values.count({ where: [["text", "LIKE", "a\\"]] }), { kind: "validation" });
});

test("equality of text minds case, spaces and the form of accents", async () => {
  const find = await stored("text", ["é", "e\u0301", "É", "é ", "1", "01", "1.0"]);
  for (const text of ["é", "1"]) assert.deepEqual(await find({ where: [["text", "=", text]] }), [text]);
});

test("null matches no comparison but = null and IS NULL", async () => {
  const find = await stored("integer", [1, 2, null]);
  const matching = (...filter) => find({ where: [["integer", ...filter]] });
  assert.deepEqual([await matching("!=", 1), await matching("NOT IN", [1]), await matching("<", 2)], [[2], [2], [1]]);
  assert.deepEqual([await matching("=", null), await matching("!=", null)], [[null], [1, 2]]);
});

test("a whole number and negative zero are the floats that they equal", async () => {
  const find = await stored("float", [2, 2.5]);
  assert.deepEqual(await find({ where: [["float", "=", 2]] }), [2]);
  const id = await admin.script(async () => (await $app.doctype("Value").insert({ float: -0 })).id);
  assert.equal((await values.get(id)).float, 0);
});

test("a datetime is compared as an instant, whatever its offset", async () => {
  const find = await stored("datetime", ["2030-01-01T01:00:00+02:00", "2029-12-31T23:30:00Z"]);
  assert.deepEqual(await find({ where: [["datetime", "<", "2029-12-31T18:15:00-05:00"]] }), [
    "2029-12-31T23:00:00.000Z",
  ]);
});

test("paging through equal values gives each document once", async () => {
  await stored("integer", Array(9).fill(77));
  const page = (page) => column(values, "id", { where: [["integer", "=", 77]], sort: "integer", limit: 2, page });
  assert.equal(new Set((await Promise.all([1, 2, 3, 4, 5].map(page))).flat()).size, 9);
});

test("documents come in the order of their insertion, even within one millisecond", async () => {
  const order = await admin.script(async () => {
    for (let integer = 0; integer < 40; integer++) await $app.doctype("Value").insert({ group: "quick", integer });
    return (await $app.doctype("Value").select().where("group", "=", "quick")).map((doc) => doc.integer);
  });
  assert.deepEqual(order, [...Array(40).keys()]);
});

test("NUL in a filter or an id is the caller's error, not the database's", async () => {
  for (const filter of [
    ["=", "a\0"],
    ["LIKE", "a\0%"],
    ["IN", ["a\0"]],
  ]) {
    await assert.rejects(values.count({ where: [["text", ...filter]] }), { kind: "validation" });
  }
  await assert.rejects(values.get("a\0"), { kind: /validation|not_found/ });
  await assert.rejects(admin.call("auth.token", "a\0@example.com", "x"), { kind: /validation|unauthenticated/ });
});

test("a lone surrogate from a script is refused", async () => {
  await assert.rejects(
    admin.script(() => $app.doctype("Value").insert({ text: "\ud800" })),
    { kind: "validation" },
  );
});

test("a JSON field keeps NUL, the order of keys, and every digit", async () => {
  const json = { zz: "a\0b", a: [1e21, 0.1 + 0.2, 2 ** 53 - 1], "": {} };
  assert.equal(JSON.stringify((await values.get((await values.insert({ json })).id)).json), JSON.stringify(json));
});

test("text too long for an index entry of PostgreSQL is refused in indexed fields", async () => {
  const incompressible = Array.from({ length: 300 }, () => crypto.randomUUID()).join("");
  for (const field of ["key", "indexed"]) {
    await assert.rejects(values.insert({ [field]: incompressible }), { kind: "validation" });
  }
});

test("IN takes 10,000 values, and refuses more", async () => {
  const find = await stored("integer", [5, -5]);
  const among = (count) => find({ where: [["integer", "IN", [...Array(count).keys()]]] });
  assert.deepEqual(await among(10_000), [5]);
  await assert.rejects(among(10_001), { kind: "validation" });
});

test("SQL keywords and capitals work as names", async () => {
  const doc = { order: "1", from: "2", camelCase: "3" };
  await admin.docs("Select").insert(doc);
  const [found] = (await admin.docs("Select").select({ where: [["from", "=", "2"]], sort: "camelCase" })).docs;
  assert.deepEqual(found, { ...found, ...doc });
});

test("doctypes whose long names differ only at the end are kept apart", async () => {
  const [first, second] = [admin.docs(`${LONG_NAME}1`), admin.docs(`${LONG_NAME}2`)];
  for (const stubs of [first, second]) await stubs.insert({ code: "same" });
  await assert.rejects(second.insert({ code: "same" }), { kind: "conflict", message: /\bcode\b/ });
});

/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const ITEMS = [
  { id: "a", name: "Apple", stock: 3, fresh: 1 },
  { id: "b", name: "Bread", stock: 10, fresh: 0 },
  { id: "c", name: "Cheese", stock: 3, fresh: 1 },
  { id: "d", name: "Dates" },
];
const FORGETFUL = `type Filler = 1;

export const forget = $method({}, async () => {
  await $app.doctype("Task").insert({ list: "forgotten" });
  $app.doctype("Task").update().where("list", "=", "forgotten").set({ done: 1 });
});
`;

const server = await openSite({
  ...doctypeFiles({
    Item: doctype({ name: { type: "Text" }, stock: { type: "Integer" }, fresh: { type: "Check" } }),
    Task: doctype({ list: { type: "Text" }, done: { type: "Check", default: 0 } }),
    Row: doctype({}),
  }),
  "apps/shop/fixtures/Item.fixture.json": JSON.stringify(ITEMS),
  "apps/shop/fixtures/Row.fixture.json": JSON.stringify(Array.from({ length: 1100 }, (_, n) => ({ id: `r${n}` }))),
  "apps/shop/methods/index.ts": FORGETFUL,
});
const { admin } = server;
const [items, tasks, rows] = ["Item", "Task", "Row"].map(admin.docs);
const ids = async (query) => (await column(items, "id", query)).join("");
const idsByScript = (filter) =>
  admin.script(
    async (filter) =>
      (
        await $app
          .doctype("Item")
          .select()
          .where(...filter)
      ).map((doc) => doc.id),
    filter,
  );
const inList = (list) => tasks.count({ where: [["list", "=", list]] });

const FILTERS = [
  [["stock", "=", 3], "ac"],
  [["name", "!=", "Bread"], "acd"],
  [["stock", ">", 3], "b"],
  [["stock", ">=", 3], "abc"],
  [["stock", "<", 10], "ac"],
  [["stock", "<=", 10], "abc"],
  [["name", "LIKE", "%ea%"], "b"],
  [["name", "NOT LIKE", "%s%"], "ab"],
  [["id", "IN", ["a", "d", "z"]], "ad"],
  [["id", "IN", []], ""],
  [["id", "NOT IN", ["a", "d"]], "bc"],
  [["id", "NOT IN", []], "abcd"],
  [["stock", "IS NULL"], "d"],
  [["stock", "IS NOT NULL", null], "abc"],
  [["fresh", "=", true], "ac"],
  [["doc_status", "=", 0], "abcd"],
  [["name", "=", "Apple' OR '1'='1"], ""],
];

for (const [filter, expected] of FILTERS) {
  test(`${JSON.stringify(filter)} finds "${expected}" in either letter case, from a page or a script`, async () => {
    for (const where of [filter, filter.with(1, filter[1].toLowerCase())]) {
      assert.equal(await ids({ where: [where] }), expected);
      assert.equal((await idsByScript(where)).join(""), expected);
      assert.equal(await items.count({ where: [where] }), expected.length);
    }
  });
}

const BAD_FILTERS = [
  [["stock", "==", 3], /==/],
  [["stok", "=", 3], /stok/],
  [['name" = name OR "name', "=", "x"], /name/],
  [["stock", "=", "three"], /stock/],
  [["stock", "IN", 3], /array/],
  [["stock", "LIKE", "3%"], /LIKE/],
  [["stock", "="], /stock/],
];

for (const [filter, message] of BAD_FILTERS) {
  test(`the filter ${JSON.stringify(filter)} is refused`, async () => {
    await assert.rejects(ids({ where: [filter] }), { kind: "validation" });
    await assert.rejects(idsByScript(filter), { kind: "validation", message });
  });
}

test("filters are joined by AND", async () => {
  assert.equal(
    await ids({
      where: [
        ["stock", "=", 3],
        ["name", ">", "B"],
      ],
    }),
    "c",
  );
});

test("a page sorts either way, and its count ignores the paging", async () => {
  assert.equal(await ids({ sort: "-name" }), "dcba");
  const { docs, count } = await items.select({ sort: "name", limit: 3, page: 2 });
  assert.deepEqual([docs.map(({ id }) => id), count], [["d"], 4]);
  assert.deepEqual(await items.select({ limit: 3, page: 9 }), { docs: [], count: 4 });
});

test("a page gets 100 documents unless it asks, and at most 1,000", async () => {
  assert.equal((await rows.select()).docs.length, 100);
  assert.equal((await rows.select({ limit: 1000 })).docs.length, 1000);
  await assert.rejects(rows.select({ limit: 1001 }), /1,?000/);
});

for (const query of [{ limit: -1 }, { page: 0 }, { sort: "stok" }, { sort: "name; --" }, { fields: ["stok"] }]) {
  test(`the query ${JSON.stringify(query)} is refused`, async () => {
    await assert.rejects(items.select(query), { kind: "validation" });
  });
}

test("the last page that can be numbered is empty", async () => {
  assert.deepEqual((await items.select({ limit: 1000, page: Number.MAX_SAFE_INTEGER })).docs, []);
});

test("a script's select is a whole array that also has docs and count", async () => {
  const shape = await admin.script(async () => {
    const all = await $app.doctype("Row").select();
    const page = await $app.doctype("Item").select().sort("name", "desc").limit(3).page(2);
    return [Array.isArray(all), all.length, all.count, page.docs.map((doc) => doc.id), page.count];
  });
  assert.deepEqual(shape, [true, 1100, 1100, ["a"], 4]);
});

test("a second sort orders what the first leaves equal", async () => {
  const sorted = await admin.script(() => $app.doctype("Item").select().sort("stock", "desc").sort("name", "desc"));
  assert.equal(sorted.map(({ id }) => id).join(""), "bcad");
});

test("fields narrows the documents", async () => {
  const found = [
    (await items.select({ fields: ["id", "name"] })).docs,
    await admin.script(() => $app.doctype("Item").select().fields("id", "name")),
    await admin.script(() => $app.doctype("Item").select().fields(["id", "name"])),
  ];
  assert.deepEqual(found, Array(3).fill(ITEMS.map(({ id, name }) => ({ id, name }))));
});

test("bulk writes touch what matches, and resolve to how many", async () => {
  for (const list of ["bulk", "bulk", "other"]) await tasks.insert({ list });
  const counts = await admin.script(async () => [
    await $app.doctype("Task").update().where("list", "=", "bulk").set({ done: 1 }),
    await $app.doctype("Task").update().set({ done: 1 }).where("list", "=", "none"),
    await $app.doctype("Task").delete().where("done", "=", 1),
  ]);
  assert.deepEqual([counts, await inList("bulk"), await inList("other")], [[2, 0, 2], 0, 1]);
});

const UNBOUNDED_WRITES = [
  () => $app.doctype("Task").delete(),
  () => $app.doctype("Task").update().set({ list: "lost" }),
  () => $app.doctype("Task").delete(undefined),
  () => $app.doctype("Task").delete().where("list", "!=", undefined),
];

test("a bulk write with no where needs all()", async () => {
  await tasks.insert({ list: "kept" });
  for (const write of UNBOUNDED_WRITES) await assert.rejects(admin.script(write), { kind: "validation" });
  await assert.rejects(admin.script(UNBOUNDED_WRITES[0]), /\.all\(\)/);
  assert.equal(await inList("kept"), 1);
  await admin.script(() => $app.doctype("Task").delete().all());
  assert.equal(await tasks.count(), 0);
});

test("a write that is built and never awaited fails the call, naming its line", async () => {
  const { message } = await admin.fail("forget");
  assert.match(message + (await server.settledLog()), /apps\/shop\/methods\/index\.ts:5\b/);
  assert.equal(await inList("forgotten"), 0);
});

test("an insert that is never awaited is not lost in silence", async () => {
  const succeeded = await admin
    .script(() => void $app.doctype("Task").insert({ list: "hasty" }))
    .then(
      () => true,
      () => false,
    );
  assert.equal(await inList("hasty"), succeeded ? 1 : 0);
});

test("a write that is awaited twice runs once", async () => {
  await admin.script(async () => {
    const write = $app.doctype("Task").insert({ list: "twice" });
    await write;
    await write;
  });
  assert.equal(await inList("twice"), 1);
});

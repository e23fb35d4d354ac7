import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const TEXT = { type: "Text" };
const ORIGINAL = { title: TEXT, seats: { type: "Integer" } };

/** A stopped site that holds `docs` as shows, and ways to change the doctype and to come back to it. */
async function populated(context, docs, fields = ORIGINAL) {
  let server = await openSite(doctypeFiles({ Show: doctype(fields) }), { context });
  for (const doc of docs) await server.admin.docs("Show").insert(doc);
  const { site } = server;
  async function define(fields) {
    await server.stop();
    site.write(doctypeFiles({ Show: fields && doctype(fields) }));
  }
  return {
    site,
    define,
    async reopen(fields) {
      await define(fields);
      server = await start(site, { context });
      return server.admin.docs("Show");
    },
    async migrate(...flags) {
      const { code, stdout, stderr } = await site.run("migrate", flags);
      return { code, output: stdout + stderr };
    },
  };
}

test("start-up adds columns and indexes, and keeps the documents", async (context) => {
  const { reopen } = await populated(context, [{ title: "Opening", seats: 5 }]);
  const tier = { type: "Text", required: 1, default: "Stalls" };
  const shows = await reopen({ ...ORIGINAL, title: { ...TEXT, unique: 1 }, hall: { ...TEXT, index: 1 }, tier });
  const [old] = (await shows.select()).docs;
  assert.deepEqual([old.title, old.seats, old.hall, old.tier], ["Opening", 5, null, "Stalls"]);
  await assert.rejects(shows.insert({ title: "Opening" }), { kind: "conflict" });
});

test("a renamed field leaves the old column and its data", async (context) => {
  const { reopen } = await populated(context, [{ title: "Opening" }], { title: { ...TEXT, required: 1 } });
  const renamed = await reopen({ name: TEXT });
  const [old] = (await renamed.select()).docs;
  assert.deepEqual([old.name, "title" in old], [null, false]);
  await renamed.update(old.id, { name: "First night" });
  await renamed.insert({ name: "Second night" });
  assert.deepEqual(await column(await reopen(ORIGINAL), "title"), ["Opening", null]);
});

test("lifting unique and required takes effect at start-up", async (context) => {
  const { reopen } = await populated(context, [{ title: "A" }], { title: { ...TEXT, unique: 1, required: 1 } });
  const shows = await reopen(ORIGINAL);
  for (const doc of [{ title: "A" }, {}]) await shows.insert(doc);
  assert.equal(await shows.count(), 3);
});

test("unique over duplicates stops start-up, naming the field, and changes nothing", async (context) => {
  const { reopen } = await populated(context, [{ title: "Twin" }, { title: "Twin" }]);
  await assert.rejects(reopen({ ...ORIGINAL, title: { ...TEXT, unique: 1 } }), /shop__Show.*title|title.*shop__Show/);
  assert.equal(await (await reopen(ORIGINAL)).count(), 2);
});

test("migrate shows its plan, and drops a column only with --apply", async (context) => {
  const { define, migrate, reopen } = await populated(context, [{ title: "Opening", seats: 5 }]);
  await define({ title: TEXT });
  assert.match((await migrate()).output, /drop.*seats/i);
  assert.deepEqual(await column(await reopen(ORIGINAL), "seats"), [5]);
  await define({ title: TEXT });
  assert.equal((await migrate("--apply")).code, 0);
  assert.doesNotMatch((await migrate()).output, /seats/);
  const [show] = (await (await reopen(ORIGINAL)).select()).docs;
  assert.deepEqual([show.title, show.seats], ["Opening", null]);
});

test("a removed doctype keeps its table until migrate drops it", async (context) => {
  const { define, migrate, reopen } = await populated(context, [{ title: "Opening" }]);
  await assert.rejects((await reopen(null)).count(), { kind: "not_found" });
  assert.equal(await (await reopen(ORIGINAL)).count(), 1);
  await define(null);
  assert.match((await migrate("--apply")).output, /drop.*shop__Show/i);
  assert.equal(await (await reopen(ORIGINAL)).count(), 0);
});

test("a narrower type stops start-up until migrate has converted the values", async (context) => {
  const { migrate, reopen } = await populated(context, [{ title: "12" }, { title: "-3" }, {}]);
  const narrowed = { ...ORIGINAL, title: { type: "Integer" } };
  await assert.rejects(reopen(narrowed), /title[^]*migrate/);
  assert.equal((await migrate("--apply")).code, 0);
  assert.deepEqual(await column(await reopen(narrowed), "title", { sort: "title" }), [null, -3, 12]);
});

test("migrate changes nothing when a value cannot be converted, and names its document", async (context) => {
  const { define, migrate, reopen } = await populated(context, [{ title: "12", seats: 1 }, { title: "twelve" }]);
  await define({ title: { type: "Integer" } });
  const { code, output } = await migrate("--apply");
  assert.notEqual(code, 0);
  const shows = await reopen(ORIGINAL);
  assert.ok(output.includes((await column(shows, "id"))[1]), output);
  assert.deepEqual(
    [await column(shows, "title"), await column(shows, "seats")],
    [
      ["12", "twelve"],
      [1, null],
    ],
  );
});

test("migrate makes no Reference of text that names no document", async (context) => {
  const { define, migrate } = await populated(context, [{ title: "absent" }]);
  await define({ ...ORIGINAL, title: { type: "Reference", reference: "Show" } });
  const { code, output } = await migrate("--apply");
  assert.notEqual(code, 0);
  assert.match(output, /absent/);
});

test("an Integer that becomes Currency keeps its worth", async (context) => {
  const { define, migrate, reopen } = await populated(context, [{ seats: 5 }]);
  const priced = { ...ORIGINAL, seats: { type: "Currency" } };
  await define(priced);
  assert.equal((await migrate("--apply")).code, 0);
  assert.deepEqual(await column(await reopen(priced), "seats", { where: [["seats", "=", 5]] }), [5]);
});

/* global $app */
// Child rows that are used directly need their own permission, and the right to read or update each ancestor.
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, prepareSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";
import { watchAs } from "./watching.mjs";

const ALL = ["read", "create", "update", "delete"];
const OPEN = { permissions: { public: ["read"], user: ALL } };
const row = (parent) => ({ parent: { type: "Reference", reference: parent }, text: { type: "Text" } });
const table = (child) => ({ type: "Reference Table", reference: child });

const site = await prepareSite(
  doctypeFiles({
    Invoice: doctype({ lines: table("Line") }, { permissions: { user: ["create"], owner: ALL, Editor: ["update"] } }),
    Line: doctype({ ...row("Invoice"), parts: table("Part") }, OPEN),
    Part: doctype(row("Line"), OPEN),
    Menu: doctype({ dishes: table("Dish") }, OPEN),
    Dish: doctype(row("Menu"), { permissions: { owner: ["read"] } }),
  }),
);
await site.addUser("owner@example.com");
await site.addUser("stranger@example.com");
await site.addUser("editor@example.com", ["Editor"]);
const server = await start(site);
const owner = await server.as("owner@example.com");
const stranger = await server.as("stranger@example.com");
const editor = await server.as("editor@example.com");

/** An invoice with one line that has one part, both with this text. */
async function addInvoice(caller, text) {
  const invoice = await caller.docs("Invoice").insert({ lines: [{ text, parts: [{ text }] }] });
  return { Invoice: invoice, Line: invoice.lines[0], Part: invoice.lines[0].parts[0] };
}

const saying = (text) => ({ where: [["text", "=", text]] });

for (const child of ["Line", "Part"]) {
  test(`get refuses a ${child} of an invoice that the caller cannot see`, async () => {
    const { id } = (await addInvoice(owner, "private"))[child];
    const getInScript = (caller) => caller.script((name, id) => $app.doctype(name).get(id), child, id);
    await assert.rejects(stranger.docs(child).get(id), { kind: "forbidden" });
    await assert.rejects(getInScript(stranger), { kind: "forbidden" });
    await assert.rejects(server.docs(child).get(id), { kind: "unauthenticated" });
    await assert.rejects(getInScript(server), { kind: "unauthenticated" });
    assert.equal((await owner.docs(child).get(id)).text, "private");
  });

  test(`select and count leave out a ${child} of an invoice that the caller cannot see`, async () => {
    const text = crypto.randomUUID();
    await addInvoice(owner, text);
    const own = (await addInvoice(stranger, text))[child];
    const page = await stranger.docs(child).select({ ...saying(text), limit: 1 });
    assert.deepEqual([page.docs.map((doc) => doc.id), page.count], [[own.id], 1]);
    assert.equal(await stranger.docs(child).count(saying(text)), 1);
    assert.equal(await server.docs(child).count(saying(text)), 0);

    const readInScript = async (name, text) => {
      const rows = await $app.doctype(name).select().where("text", "=", text).limit(1);
      const counting = (documents) => documents.count().where("text", "=", text);
      return {
        ids: rows.map((doc) => doc.id),
        matching: rows.count,
        counted: await counting($app.doctype(name)),
        bypassed: await counting($app.doctype(name).bypass()),
      };
    };
    const expected = { ids: [own.id], matching: 1, counted: 1, bypassed: 2 };
    assert.deepEqual(await stranger.script(readInScript, child, text), expected);
  });

  test(`watch is silent about a ${child} of an invoice that the caller cannot see`, async (context) => {
    const watch = await watchAs(context, server, stranger, child);
    const hidden = await addInvoice(owner, "private");
    await owner.docs(child).update(hidden[child].id, { text: "changed" });
    await owner.docs("Invoice").delete(hidden.Invoice.id);
    const own = await addInvoice(stranger, "own");
    assert.deepEqual(await watch.before(own[child].id), []);
  });

  test(`an invoice's owner hears of each change to a ${child}, even its deletion with it`, async (context) => {
    const watch = await watchAs(context, server, owner, child);
    const made = await addInvoice(owner, "first");
    await owner.docs(child).update(made[child].id, { text: "second" });
    await owner.docs("Invoice").delete(made.Invoice.id);
    const items = await watch.before((await addInvoice(owner, "last"))[child].id);
    assert.deepEqual(
      items.map((item) => [item.type, item.id]),
      ["insert", "update", "delete"].map((type) => [type, made[child].id]),
    );
  });

  test(`bulk writes pass over a ${child} of an invoice that the caller cannot see`, async () => {
    const text = crypto.randomUUID();
    const hidden = (await addInvoice(owner, text))[child];
    await addInvoice(stranger, text);
    const writeAll = async (name, text) => [
      await $app.doctype(name).update().where("text", "=", text).set({ text }),
      await $app.doctype(name).delete().where("text", "=", text),
    ];
    assert.deepEqual(await stranger.script(writeAll, child, text), [1, 1]);
    assert.deepEqual(await column(owner.docs(child), "updated_at", saying(text)), [hidden.updated_at]);
  });

  test(`a ${child} of an invoice that the caller cannot see is not written or given back`, async () => {
    const { id, parent } = (await addInvoice(owner, "private"))[child];
    await assert.rejects(stranger.docs(child).update(id, {}), { kind: "forbidden" });
    await assert.rejects(stranger.docs(child).delete(id), { kind: "forbidden" });
    await assert.rejects(stranger.docs(child).insert({ parent }), { kind: "forbidden" });
  });

  test(`the right to update an invoice is enough to read its ${child}`, async () => {
    const text = crypto.randomUUID();
    const { id } = (await addInvoice(owner, text))[child];
    assert.equal((await editor.docs(child).get(id)).text, text);
    assert.deepEqual(await column(editor.docs(child), "id", saying(text)), [id]);
  });

  test(`a ${child} with no parent needs only its own permission`, async () => {
    const text = crypto.randomUUID();
    const { id } = await owner.docs(child).insert({ text });
    assert.equal((await server.docs(child).get(id)).text, text);
    assert.deepEqual(await column(stranger.docs(child), "id", saying(text)), [id]);
  });
}

test("a row that is moved out of the watcher's sight leaves, without its new values", async (context) => {
  const own = await addInvoice(stranger, "own");
  const other = await addInvoice(owner, "other");
  const watch = await watchAs(context, server, stranger, "Line");
  await server.admin.docs("Line").update(own.Line.id, { parent: other.Invoice.id, text: "private" });
  const items = await watch.before((await addInvoice(stranger, "last")).Line.id);
  assert.deepEqual(items, [{ type: "leave", id: own.Line.id }]);
});

test("the right to a parent covers its rows only when they come with it", async () => {
  const menu = await owner.docs("Menu").insert({ dishes: [{ text: "soup" }] });
  assert.equal((await stranger.docs("Menu").get(menu.id)).dishes[0].text, "soup");
  await assert.rejects(stranger.docs("Dish").get(menu.dishes[0].id), { kind: "forbidden" });
  assert.equal(await stranger.docs("Dish").count(), 0);
});

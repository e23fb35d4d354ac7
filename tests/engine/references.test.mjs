/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const toShow = (onDelete) => doctype({ show: { type: "Reference", reference: "shop__Show", on_delete: onDelete } });
const updateTotal = async ({ doc }) => {
  const goods = await $app.doctype("Good").select().where("parent", "=", doc.parent);
  await $app.doctype("Basket").update(doc.parent, { total: goods.reduce((sum, { price }) => sum + price, 0) });
};
const server = await openSite({
  ...doctypeFiles({
    Show: doctype(
      { tidy: { type: "Check" } },
      {},
      {
        after_delete: ({ doc }) => doc.tidy && $app.doctype("Booking").delete().where("show", "=", doc.id),
      },
    ),
    Booking: toShow(),
    Poster: toShow("CASCADE"),
    Contract: doctype({ show: { type: "Reference", reference: "Show", on_delete: "CASCADE" } }, { is_submittable: 1 }),
    Review: toShow("SET NULL"),
    Link: doctype({ next: { type: "Reference", reference: "Link", on_delete: "CASCADE" } }),
    Order: doctype(
      { note: { type: "Text" }, lines: { type: "Reference Table", reference: "shop__Line" } },
      { is_submittable: 1, permissions: { user: ["create"], owner: ["read", "update", "delete"] } },
      {
        before_insert: ({ doc }) => {
          if (doc.note === "with fee") doc.lines.push({ item: `fee on ${doc.lines.length}` });
        },
      },
    ),
    Basket: doctype({ total: { type: "Integer" }, goods: { type: "Reference Table", reference: "Good" } }),
    Good: doctype(
      { parent: { type: "Reference", reference: "Basket" }, price: { type: "Integer" } },
      {},
      { after_save: updateTotal, after_delete: updateTotal },
    ),
    Line: doctype({ parent: { type: "Reference", reference: "shop__Order" }, item: { type: "Text", required: 1 } }),
  }),
  "apps/shop/scripts/trace.extend.js": extend((ctx) => {
    for (const name of ["Poster", "Review", "Line"]) {
      for (const event of ["after_insert", "after_change", "after_delete"]) {
        ctx.on(name, event, ({ doc }) => console.log(`<<${doc.item ?? name} ${event}>>`));
      }
    }
  }),
});
await server.site.addUser("guest@example.com");
const { admin } = server;
const [shows, bookings, posters, reviews, orders, lines] = ["Show", "Booking", "Poster", "Review", "Order", "Line"].map(
  admin.docs,
);
const rows = (...items) => items.map((item) => ({ item }));
const itemsOf = async (id) => (await orders.get(id)).lines.map(({ item }) => item);
const storedLines = (id) => lines.count({ where: [["parent", "=", id]] });

test("a reference must name a document that exists", async () => {
  const { id } = await bookings.insert({});
  const expected = { kind: "validation", message: /\bshow\b/ };
  await assert.rejects(bookings.insert({ show: "absent" }), expected);
  await assert.rejects(bookings.update(id, { show: id }), expected);
});

test("RESTRICT is the default: it names who refers, and undoes the cascades", async () => {
  const { id: show } = await shows.insert({});
  const [poster, review] = [await posters.insert({ show }), await reviews.insert({ show })];
  await bookings.insert({ show });
  await assert.rejects(shows.delete(show), { kind: "conflict", message: /shop__Booking/ });
  assert.deepEqual([await posters.get(poster.id), await reviews.get(review.id)], [poster, review]);
});

test("RESTRICT is checked after after_delete, which may clean up", async () => {
  const { id: show } = await shows.insert({ tidy: 1 });
  const { id } = await bookings.insert({ show });
  await shows.delete(show);
  await assert.rejects(bookings.get(id), { kind: "not_found" });
});

test("CASCADE deletes and SET NULL clears, and each fires that document's events", async () => {
  const { id: show } = await shows.insert({});
  const [poster, review] = [await posters.insert({ show }), await reviews.insert({ show })];
  assert.equal(await server.trace(() => shows.delete(show)), "Poster after_delete, Review after_change");
  await assert.rejects(posters.get(poster.id), { kind: "not_found" });
  assert.equal((await reviews.get(review.id)).show, null);
});

test("documents that cascade to each other are both deleted", async () => {
  const links = admin.docs("Link");
  const first = await links.insert({});
  await links.update(first.id, { next: (await links.insert({ next: first.id })).id });
  await links.delete(first.id);
  assert.equal(await links.count(), 0);
});

test("a delete that races with a new reference leaves none dangling", async () => {
  const dawdle = async (doctype, verb, argument) => {
    await $app.doctype(doctype)[verb](argument);
    await new Promise((resolve) => setTimeout(resolve, 100));
  };
  for (let round = 0; round < 3; round++) {
    const { id: show } = await shows.insert({});
    const rivals = [admin.script(dawdle, "Show", "delete", show), admin.script(dawdle, "Booking", "insert", { show })];
    assert.deepEqual((await Promise.allSettled(rivals)).map(({ status }) => status).sort(), ["fulfilled", "rejected"]);
  }
});

test("a cascade does not delete a submitted document", async () => {
  const { id: show } = await shows.insert({});
  const contracts = admin.docs("Contract");
  await contracts.submit((await contracts.insert({ show })).id);
  await assert.rejects(shows.delete(show), { kind: "conflict", message: /submitted/ });
});

test("children are saved with their parent, in order; get has them and select does not", async () => {
  const order = await orders.insert({ lines: rows("c", "a", "b") });
  assert.deepEqual(await orders.get(order.id), order);
  assert.deepEqual(await itemsOf(order.id), ["c", "a", "b"]);
  assert.ok(order.lines.every(({ parent }) => parent === order.id));
  assert.equal((await orders.select({ where: [["id", "=", order.id]] })).docs[0].lines, undefined);
});

test("an update keeps rows by id, adds the new and deletes the rest, with their events", async () => {
  const {
    id,
    lines: [same, edited],
  } = await orders.insert({ lines: rows("same", "old", "dropped") });
  const patch = { lines: [{ id: same.id, item: "same" }, { id: edited.id, item: "edited" }, { item: "new" }] };
  const events = (await server.trace(() => orders.update(id, patch))).split(", ").sort();
  assert.deepEqual(events, ["dropped after_delete", "edited after_change", "new after_insert"]);
  assert.deepEqual(await itemsOf(id), ["same", "edited", "new"]);
  assert.equal((await lines.get(edited.id)).item, "edited");
});

test("rows keep the order in which they were last given", async () => {
  const {
    id,
    lines: [a, b],
  } = await orders.insert({ lines: rows("a", "b") });
  await orders.update(id, { lines: [{ item: "new" }, { id: b.id, item: "b" }, { id: a.id, item: "a" }] });
  assert.deepEqual(await itemsOf(id), ["new", "b", "a"]);
});

test("an update that leaves the table out keeps it, and an empty array clears it", async () => {
  const { id } = await orders.insert({ lines: rows("a") });
  await orders.update(id, { note: "x" });
  assert.deepEqual(await itemsOf(id), ["a"]);
  await orders.update(id, { lines: [] });
  assert.equal(await storedLines(id), 0);
});

test("a script can add a row to the rows that it has read", async () => {
  const { id } = await orders.insert({ lines: rows("a") });
  await admin.script(async (id) => {
    const { lines } = await $app.doctype("Order").get(id);
    await $app.doctype("Order").update(id, { lines: [...lines, { item: "b" }] });
  }, id);
  assert.deepEqual(await itemsOf(id), ["a", "b"]);
});

test("a hook of the parent sees its rows, and can add one", async () => {
  assert.deepEqual(await itemsOf((await orders.insert({ note: "with fee", lines: rows("a") })).id), ["a", "fee on 1"]);
});

test("the hooks of rows can keep a total on their parent", async () => {
  const baskets = admin.docs("Basket");
  const { id, total, goods } = await baskets.insert({ goods: [{ price: 2 }, { price: 3 }] });
  const updated = await baskets.update(id, { goods: [{ id: goods[1].id, price: 4 }, { price: 10 }] });
  assert.deepEqual([total, updated.total, await baskets.get(id)], [5, 14, updated]);
  await baskets.delete(id);
  assert.equal(await admin.docs("Good").count(), 0);
});

test("a bad row fails the parent and the rows before it", async () => {
  const before = [await orders.count(), await lines.count()];
  await assert.rejects(orders.insert({ lines: rows("a", null) }), { kind: "validation", message: /item/ });
  await assert.rejects(orders.insert({ lines: rows("a", 5) }), { kind: "validation", message: /lines\[1\]\.item/ });
  assert.deepEqual([await orders.count(), await lines.count()], before);
});

test("a row of another parent cannot be taken by its id", async () => {
  const [theirs, mine] = [await orders.insert({ lines: rows("theirs") }), await orders.insert({})];
  await assert.rejects(orders.update(mine.id, { lines: [{ id: theirs.lines[0].id, item: "mine" }] }), {
    kind: "validation",
  });
  assert.deepEqual(await orders.get(theirs.id), theirs);
});

test("children are deleted with their parent, with their events", async () => {
  const { id } = await orders.insert({ lines: rows("a", "b") });
  assert.equal(await server.trace(() => orders.delete(id)), "a after_delete, b after_delete");
  assert.equal(await storedLines(id), 0);
});

test("the rows of a submitted document cannot change, through it or directly", async () => {
  const {
    id,
    lines: [row],
  } = await orders.insert({ lines: rows("a") });
  await orders.submit(id);
  await assert.rejects(orders.update(id, { lines: [] }), { kind: "conflict" });
  await assert.rejects(lines.update(row.id, { item: "b" }), { kind: "conflict" });
  await assert.rejects(lines.insert({ parent: id, item: "b" }), { kind: "conflict" });
  await assert.rejects(lines.delete(row.id), { kind: "conflict" });
});

test("the right to the parent covers its rows, but not their doctype", async () => {
  const guest = await server.as("guest@example.com");
  const { id } = await guest.docs("Order").insert({ lines: rows("a") });
  assert.equal((await guest.docs("Order").get(id)).lines[0].item, "a");
  await assert.rejects(guest.docs("Line").select(), { kind: "forbidden" });
  await guest.docs("Order").delete(id);
});

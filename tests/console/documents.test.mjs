import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN, MARKUP, startConsole } from "./fixture.mjs";

const { api, server, addUser, open } = await startConsole();
const PRODUCTS = "/documents/shop__Product";
const addProduct = (values) => api.call("docs.shop__Product.insert", values);
const named = async (name) => (await api.call("docs.shop__Product.select", { where: [["name", "=", name]] })).docs[0];
const FIRST_ROW = "tbody tr:first-child";

await Promise.all(Array.from({ length: 30 }, (_, stock) => addProduct({ name: `Item ${stock}`, stock })));

test("the list sorts, pages and filters, and its address keeps all three", async (t) => {
  const user = await open(t, PRODUCTS);
  await user.see("30 documents");
  await user.follow("Stock");
  await user.see("Item 0", FIRST_ROW);
  await user.press("Next page");
  await user.see("Item 25", FIRST_ROW);
  await user.follow("Stock");
  await user.see("Item 29", FIRST_ROW);

  await user.fill({ "Filter value": "item 1" });
  await user.press("Filter");
  await user.see("11 documents");
  await user.fill({ "Filter field": "stock", "Filter operator": "<", "Filter value": "12" });
  await user.press("Filter");
  await user.see("3 documents");
  await user.page.reload();
  await user.see("Item 11", FIRST_ROW);
  await user.audit();

  await user.press("Remove filter: Stock < 12");
  await user.see("11 documents");
  await user.fill({ "Filter value": "%" });
  await user.press("Filter");
  await user.see("No documents match");
});

test("others' changes appear by themselves, with markup shown as typed", async (t) => {
  const user = await open(t, PRODUCTS);
  await user.see("Live");
  const { id } = await addProduct({ name: MARKUP });
  await user.see(MARKUP, FIRST_ROW);
  await api.call("docs.shop__Product.update", id, { name: "Renamed" });
  await user.see("Renamed", FIRST_ROW);
  await api.call("docs.shop__Product.delete", id);
  await user.miss("Renamed");
});

test("a document is created, changed and deleted through inputs that suit its fields", async (t) => {
  const user = await open(t, PRODUCTS);
  await user.press("New document");
  await user.fill({ Name: "Item 3", Price: "lots", Extra: "{" });
  await user.errorOf("Price");
  assert.match(await user.errorOf("Extra"), /JSON/);
  await user.audit();
  await user.fill({ Price: "19.95", Kind: "Game", Released: "2030-05-06", Opens: "09:30", Extra: '{"a":[1]}' });
  await user.fill({ "Restock at": "2030-07-01T12:00", Notes: "one\ntwo" });
  await user.toggle("On sale");
  await user.press("Create");
  await user.see("conflict", "[role=alert]");
  await user.fill({ Name: "Chess" });
  await user.press("Create");
  await user.see("Chess", FIRST_ROW);
  const chess = await named("Chess");
  const times = { released: "2030-05-06", opens: "09:30:00", restock_at: "2030-07-01T10:00:00.000Z" };
  const others = { price: 19.95, stock: 0, kind: "Game", on_sale: 1, notes: "one\ntwo", extra: { a: [1] } };
  assert.deepEqual(chess, { ...chess, ...times, ...others });

  await user.follow(chess.id);
  assert.equal(await user.property("Restock at", "value"), "2030-07-01T12:00");
  await user.fill({ Price: "" });
  await user.press("Save");
  await user.see("Saved Chess");
  const changed = await named("Chess");
  assert.deepEqual(changed, { ...chess, price: null, updated_at: changed.updated_at });

  await user.follow(chess.id);
  await user.press("Delete");
  await user.confirm("Delete");
  await user.miss("Chess");
  assert.equal(await named("Chess"), undefined);
});

test("a save does not overwrite what someone else saved meanwhile", async (t) => {
  const { id } = await named("Item 5");
  const user = await open(t, `${PRODUCTS}?open=${id}`);
  await user.fill({ Stock: "50" });
  await api.call("docs.shop__Product.update", id, { stock: 60 });
  await user.press("Save");
  await user.press("Reload");
  await user.miss("conflict");
  assert.equal(await user.property("Stock", "value"), "60");
});

test("Escape asks before it drops changes, and gives the focus back", async (t) => {
  const user = await open(t, PRODUCTS);
  await user.press("New document");
  await user.fill({ Name: "Unsaved" });
  await user.page.keyboard.press("Escape");
  await user.confirm("Go back");
  assert.equal(await user.property("Name", "value"), "Unsaved");
  await user.page.keyboard.press("Escape");
  await user.confirm("Discard");
  await user.until(() => document.activeElement.textContent === "New document");
});

test("an order with child rows is saved, submitted and cancelled", async (t) => {
  const [first, second] = [await named("Item 7"), await named("Item 8")];
  const order = () => api.call("docs.shop__Order.get", "ORD-0001");
  const user = await open(t, "/documents/shop__Order?new=1");
  await user.press("Add row");
  await user.fill({ Customer: "guest@example.com", Product: "Item 7", Quantity: "0" });
  await user.page.waitForSelector(`datalist option[value="${first.id}"]`);
  await user.errorOf("Quantity");
  await user.fill({ Product: first.id, Quantity: "2" });
  await user.see("Item 7", ".reference");
  await user.audit();
  await user.press("Create");
  await user.follow("ORD-0001");
  const [line] = (await order()).lines;
  await user.press("Add row");
  await user.fill({ Product: second.id }, 1);
  await user.press("Save");
  await user.see("Saved ORD-0001");
  const { lines, total } = await order();
  assert.deepEqual([lines[0].id, lines[0].quantity, lines[1].product, total], [line.id, 2, second.id, 3]);

  await user.follow("ORD-0001");
  await user.press("Submit");
  await user.confirm("Submit");
  await user.see("Submitted", FIRST_ROW);
  await user.follow("ORD-0001");
  assert.deepEqual(
    [await user.property("Customer", "disabled"), await user.property("Remark", "disabled")],
    [true, false],
  );
  await user.press("Cancel document");
  await user.confirm("Cancel document");
  await user.see("Cancelled", FIRST_ROW);
  assert.equal((await order()).doc_status, 2);

  await user.follow("Order line");
  await user.follow("Item 8");
  await user.see(second.id, "dialog");
});

test("ticked documents are deleted together", async (t) => {
  const doomed = [await addProduct({ name: "Doomed 1" }), await addProduct({ name: "Doomed 2" })];
  const user = await open(t, PRODUCTS);
  for (const { id } of doomed) await user.toggle(`Select ${id}`);
  await user.press("Delete selected");
  await user.confirm("Delete");
  await user.see("Deleted 2 documents");
  await user.miss("Doomed");
  await user.see("30 documents");
});

test("the hooks of each event are listed with their files", async (t) => {
  const user = await open(t, "/documents/shop__Order");
  await user.follow("Hooks");
  await user.see("before_save");
  const rows = await user.texts("tbody tr");
  assert.match(rows[0], /before_save\s+apps\/shop\/doctypes\/Order\.doctype\.ts/);
  assert.match(rows[1], /after_submit\s+apps\/shop\/scripts\/journal\.extend\.ts/);
  await user.audit();
  await user.follow("Fields");
  await user.see("allow_on_submit");
  await user.audit();
});

test("editing a user leaves their password alone", async (t) => {
  const { id } = await api.call("auth.me");
  const user = await open(t, `/documents/core__User?open=${id}`);
  await user.fill({ Name: "Admin 1" });
  await user.press("Save");
  await user.see("Admin 1", "tbody");
  assert.equal((await (await server.as(ADMIN)).call("auth.me")).name, "Admin 1");
});

test("a reader is offered nothing that writes", async (t) => {
  await addUser("reader@example.com", "Reader 1");
  const user = await open(t, `${PRODUCTS}?open=${(await named("Item 1")).id}`, { as: "reader@example.com" });
  assert.equal(await user.property("Name", "disabled"), true);
  assert.deepEqual(await user.texts(".dialog-footer button"), ["Done"]);
  await user.audit();
  await user.miss("New document");
  await user.miss("Order", ".pane-list");
});

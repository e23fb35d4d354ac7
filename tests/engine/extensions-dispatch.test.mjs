import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions();
after(() => shop.stop());
beforeEach(() => shop.removeAll());

const on = (...events) => ({ events });
const orders = (item) => shop.call("docs.shop__Order.count", { where: [["item", "=", item]] });

test("extensions run in name order, each seeing the result before it, and the last result is returned", async () => {
  for (const name of ["b", "c", "a"]) await shop.save(name, `return (output || []).concat("${name}");`);
  assert.deepEqual(await shop.fire(), ["a", "b", "c"]);
});

test("only the extensions of the event run", async () => {
  await shop.save("a", "return event;", on("NOTICE", "PING"));
  await shop.save("b", "throw 'Not mine';", on("NOTICE"));
  assert.equal(await shop.fire(), "PING");
});

test("an event that nothing listens to gives no result, whatever it returns", async () => {
  assert.equal(await shop.server.call("fire", "INVOICE"), null);
});

test("dispatching an undeclared event fails", async () => {
  await shop.server.fail("fire", "PINK");
  assert.match(shop.server.log(), /PINK/);
});

test("a result is checked against the event's returns", async () => {
  await shop.save("numbering", "return { number: number };", on("INVOICE"));
  assert.deepEqual(await shop.server.call("fire", "INVOICE", { number: "A-1" }), { number: "A-1" });
  await shop.server.fail("fire", "INVOICE", { number: 1 });
  const [{ level, message }] = await shop.logged("numbering");
  assert.equal(level, "error");
  assert.match(message, /number.*string/);
});

test("where no result is required, a script that returns nothing leaves the one before it", async () => {
  await shop.save("a", "return 'kept';", on("NOTICE"));
  await shop.save("b", "", on("NOTICE"));
  assert.equal(await shop.server.call("fire", "NOTICE"), "kept");
});

test("an async executeScript is awaited", async () => {
  assert.equal(await shop.evaluate("return (async () => (await 20) + 1)();"), 21);
});

test("a throw fails the call, undoes its writes and stops the later extensions", async () => {
  await shop.save("a", "throw new Error('Sold out: ' + item);");
  await shop.save("later", "log.info('ran');");
  const { kind, message } = await shop.server.fail("order", "gala");
  assert.deepEqual([kind, message], ["application", "Sold out: gala"]);
  assert.equal(await orders("gala"), 0);
  assert.equal((await shop.call("extensions.log", { name: "later" })).count, 0);
});

test("a thrown string reaches the caller, and a TypeError does not", async () => {
  assert.equal((await shop.failure("throw 'Closed';")).message, "Closed");
  const { kind, message } = await shop.failure("return null.hiddenName;");
  assert.equal(kind, "internal");
  assert.doesNotMatch(message, /hiddenName/);
});

test("a result that is not JSON fails its run, and the next one works", async () => {
  await shop.failure("var ring = {}; ring.next = ring; return ring;");
  assert.equal(await shop.evaluate("return 1;"), 1);
});

test("each run has a fresh scope, down to the built-ins and the host objects", async () => {
  const marks = ["globalThis", "Object.prototype", "JSON", "GSON", "HashMap.prototype", "extensionParameters"];
  await shop.save("a", `return [${marks}].map((o) => { var seen = "mark" in o; o.mark = 1; return seen; })[at];`);
  for (const at of [0, 0, 1]) assert.equal(await shop.fire({ at }), false);
  await shop.save("a", `return [${marks}].some((o) => "mark" in o) || typeof at !== "undefined";`);
  assert.equal(await shop.fire(), false);
});

test("one extension's changes to the payload do not reach the next", async () => {
  await shop.save("a", "cart.total = 0;");
  await shop.save("b", "return cart.total;");
  assert.equal(await shop.fire({ cart: { total: 5 } }), 5);
});

test("concurrent calls each get their own payload and result", async () => {
  await shop.save("a", "return seat;");
  const seats = Array.from({ length: 40 }, (_, seat) => seat);
  assert.deepEqual(await Promise.all(seats.map((seat) => shop.fire({ seat }))), seats);
});

test("an extension on a before event can refuse the write", async () => {
  await shop.save("guard", "if (doc.item === 'banned') throw 'Not for sale';", on("shop__Order.before_insert"));
  assert.equal((await shop.fail("docs.shop__Order.insert", { item: "banned" })).message, "Not for sale");
  await shop.call("docs.shop__Order.insert", { item: "fine" });
  assert.deepEqual([await orders("banned"), await orders("fine")], [0, 1]);
});

test("a document event gives doc, old and input", async () => {
  const { id } = await shop.call("docs.shop__Order.insert", { item: "first" });
  await shop.save("spy", "throw [event, doc.id, doc.item, old.item, input.item].join();", on("shop__Order.after_save"));
  const { message } = await shop.fail("docs.shop__Order.update", id, { item: "second" });
  assert.equal(message, `shop__Order.after_save,${id},second,first,second`);
  assert.equal(await orders("second"), 0);
});

test("a password never reaches an extension, even before the write", async () => {
  await shop.save("spy", "throw JSON.stringify([doc.pin, input.pin]);", on("shop__Order.before_insert"));
  const { message } = await shop.fail("docs.shop__Order.insert", { pin: "open sesame" });
  assert.equal(message, `["****","****"]`);
});

test("an asynchronous extension on a document event runs after the write", async () => {
  await shop.save("receipt", "log.info('{} is {}', doc.id, doc.doc_status);", {
    async: true,
    ...on("shop__Order.after_submit"),
  });
  const { id } = await shop.call("docs.shop__Order.insert", { item: "gala" });
  await shop.call("docs.shop__Order.submit", id);
  assert.equal((await shop.logged("receipt"))[0].message, `${id} is 1`);
});

test("an asynchronous extension has no say in the result", async () => {
  await shop.save("a", "return 'now';");
  await shop.save("b", "log.info('ran'); return 'later';", { async: true });
  assert.equal(await shop.fire(), "now");
  await shop.logged("b");
});

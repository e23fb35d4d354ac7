/* global $app, $method, $t */
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN, openSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles, methods } from "./sources.mjs";

const files = {
  ...doctypeFiles({ Sale: doctype({ item: { type: "Text" } }) }),
  "apps/shop/methods/index.js": methods({
    sell: () =>
      $method({ access: "public", params: { item: $t.string() }, returns: $t.string() }, async (item) => {
        const sales = $app.doctype("Sale").bypass();
        const { id } = await sales.insert({ item });
        if (item === "late" && !(await sales.count().where("item", "=", "opening"))) throw new Error("Not open yet");
        return id;
      }),
    draw: () => $method({ access: "public", returns: $t.string() }, () => crypto.randomUUID()),
  }),
};
const server = await openSite(files, { program: "test-host" });

const keyed = (key, method, ...params) => ({ jsonrpc: "2.0", id: 1, method, params, meta: { key } });
const sell = (key, item, caller = server.admin) => caller.send(keyed(key, "sell", item));
const sold = (item, caller = server.admin) => caller.docs("Sale").count({ where: [["item", "=", item]] });

test("a repeated key gets the stored outcome under its own id, and no second run", async () => {
  const first = await sell("repeat", "tea");
  assert.deepEqual(await server.admin.send({ ...keyed("repeat", "sell", "tea"), id: 2 }), { ...first, id: 2 });
  assert.equal(await sold("tea"), 1);
});

test("repeats that arrive together run once", async () => {
  const replies = await Promise.all(Array.from({ length: 12 }, () => sell("race", "cake")));
  assert.ok(replies[0].result);
  assert.deepEqual(replies, Array(12).fill(replies[0]));
  assert.equal(await sold("cake"), 1);
});

test("the same key with other arguments or another method is a conflict", async () => {
  await sell("reused", "jam");
  assert.equal((await sell("reused", "bread")).error.data.kind, "conflict");
  const other = await server.admin.send(keyed("reused", "docs.shop__Sale.insert", { item: "bread" }));
  assert.equal(other.error.data.kind, "conflict");
  assert.equal(await sold("bread"), 0);
});

test("a key belongs to its caller, whichever token they use", async () => {
  const own = await sell("shared", "soup");
  assert.notEqual((await sell("shared", "soup", server)).result, own.result);
  assert.equal((await sell("shared", "soup", await server.as(ADMIN))).result, own.result);
  assert.equal(await sold("soup"), 2);
});

test("a call that failed stores nothing, so its key can be tried again", async () => {
  assert.equal((await sell("second try", "late")).error.message, "Not open yet");
  await server.call("sell", "opening");
  assert.ok((await sell("second try", "late")).result);
  assert.equal(await sold("late"), 1);
});

test("a call that wrote nothing runs again", async () => {
  assert.notEqual((await server.send(keyed("draw", "draw"))).result, (await server.send(keyed("draw", "draw"))).result);
});

test("a repeated delete gets its first outcome, not not_found", async () => {
  const request = keyed("delete", "docs.shop__Sale.delete", await server.call("sell", "pie"));
  const first = await server.admin.send(request);
  assert.equal(first.error, undefined);
  assert.deepEqual(await server.admin.send(request), first);
});

test("a key has at most 200 characters", async () => {
  assert.ok((await sell("k".repeat(200), "nuts")).result);
  assert.equal((await sell("k".repeat(201), "nuts")).error.data.kind, "validation");
});

test("a key is remembered for 24 hours", async () => {
  const { result } = await sell("daily", "milk");
  await server.call("host.advanceClock", 23 * 3600);
  assert.equal((await sell("daily", "milk")).result, result);
  await server.call("host.advanceClock", 2 * 3600);
  assert.ok((await sell("daily", "milk")).result);
  assert.equal(await sold("milk"), 2);
});

test("a key is remembered after the server is killed", async (context) => {
  const first = await openSite(files, { context });
  const reply = await sell("crash", "tea", first.admin);
  await first.stop("SIGKILL");
  const { admin } = await start(first.site, { context });
  assert.deepEqual(await sell("crash", "tea", admin), reply);
  assert.equal(await sold("tea", admin), 1);
});

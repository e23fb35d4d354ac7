/* global $app, $method, $t, queueJob */
import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { column, openSite, start } from "./running-site.mjs";
import { background, doctype, doctypeFiles, methods } from "./sources.mjs";

const COUNTER = { count: { type: "Integer", default: 0 } };
const files = {
  ...doctypeFiles({
    Log: doctype({ text: { type: "Text" } }),
    Counter: doctype(COUNTER),
    Order: doctype(
      { code: { type: "Text", unique: 1 }, note: { type: "Text" } },
      { is_submittable: 1 },
      {
        before_insert: ({ doc }) => $app.doctype("Log").insert({ text: `inserting ${doc.code}` }),
        after_insert: async ({ doc }) => {
          console.log("<<after_insert>>");
          if (doc.note === "fail") throw new Error("Insert refused");
          if (doc.note !== "reread") return;
          const own = await $app.doctype("Order").get(doc.id);
          await $app.doctype("Order").update(doc.id, { note: `saw ${own.code}` });
        },
        after_change: async ({ doc }) => {
          await $app.doctype("Log").insert({ text: `changing ${doc.code}` });
          if (doc.note === "fail" || doc.code === "frozen") throw new Error("Change refused");
        },
        before_submit: async ({ doc }) => {
          await queueJob("confirm", { id: doc.id });
          await new Promise((resolve) => setTimeout(resolve, 200));
        },
        before_delete: ({ doc }) => console.log(`<<before ${doc.code}>>`),
        after_delete: ({ doc }) => console.log(`<<after ${doc.code}>>`),
      },
    ),
    Ping: doctype(
      COUNTER,
      {},
      { after_change: ({ doc }) => $app.doctype("Pong").update("it", { count: doc.count + 1 }) },
    ),
    Pong: doctype(
      COUNTER,
      {},
      { after_change: ({ doc }) => $app.doctype("Ping").update("it", { count: doc.count + 1 }) },
    ),
    Countdown: doctype(
      COUNTER,
      {},
      {
        after_insert: ({ doc }) => doc.count > 1 && $app.doctype("Countdown").insert({ count: doc.count - 1 }),
      },
    ),
  }),
  "apps/shop/fixtures/Ping.fixture.json": '[{ "id": "it" }]',
  "apps/shop/fixtures/Pong.fixture.json": '[{ "id": "it" }]',
  "apps/shop/background/confirm.js": background(async ({ id }) => {
    const order = await $app.doctype("Order").get(id);
    await $app.doctype("Log").insert({ text: `job found status ${order.doc_status}` });
  }),
  "apps/shop/methods/index.js": methods({
    countTwice: () =>
      $method({ readOnly: true, returns: $t.array($t.int()) }, async () => {
        const first = await $app.doctype("Log").count();
        console.log("counted once");
        await new Promise((resolve) => setTimeout(resolve, 500));
        return [first, await $app.doctype("Log").count()];
      }),
  }),
};
const server = await openSite(files);
const { admin } = server;
const [orders, logs] = [admin.docs("Order"), admin.docs("Log")];
const logged = (text) => logs.count({ where: [["text", "LIKE", text]] });
const codes = (pattern) => column(orders, "code", { where: [["code", "LIKE", pattern]], sort: "code" });

test("a document that before_insert inserts joins the transaction", async () => {
  await orders.insert({ code: "kept" });
  await assert.rejects(orders.insert({ code: "undone", note: "fail" }), /Insert refused/);
  assert.deepEqual([await logged("inserting kept"), await logged("inserting undone")], [1, 0]);
});

test("after_insert can read and update its own document, and the caller gets the result", async () => {
  const order = await orders.insert({ code: "mirror", note: "reread" });
  assert.equal((await orders.get(order.id)).note, "saw mirror");
  assert.deepEqual(order, await orders.get(order.id));
});

test("when after_change throws, the caller gets the error and nothing was saved", async () => {
  const order = await orders.insert({ code: "steady" });
  await assert.rejects(orders.update(order.id, { note: "fail" }), { kind: "application", message: /Change refused/ });
  assert.deepEqual([await orders.get(order.id), await logged("changing steady")], [order, 0]);
});

test("an insert that breaks unique fires no after hook, and the conflict names the field", async () => {
  await orders.insert({ code: "only" });
  const again = () => assert.rejects(orders.insert({ code: "only" }), { kind: "conflict", message: /\bcode\b/ });
  assert.deepEqual([await server.trace(again), await logged("inserting only")], ["", 1]);
});

test("a job queued during submit starts after the commit, and finds its document", async () => {
  await orders.submit((await orders.insert({ code: "confirmed" })).id);
  await eventually(() => logged("job found%"));
  assert.equal(await logged("job found status 1"), 1);
});

test("hooks that update each other fail with the chain named, and are rolled back", async () => {
  const expected = { kind: "limit", message: /shop__Ping.*shop__Pong.*shop__Ping/ };
  await assert.rejects(admin.docs("Ping").update("it", { count: 1 }), expected);
  for (const name of ["Ping", "Pong"]) assert.equal((await admin.docs(name).get("it")).count, 0);
});

test("hooks may nest 16 deep, and no deeper", async () => {
  // The first document is the caller's own, and each of the others comes from a hook.
  await admin.docs("Countdown").insert({ count: 17 });
  await assert.rejects(admin.docs("Countdown").insert({ count: 18 }), { kind: "limit" });
  assert.equal(await admin.docs("Countdown").count(), 17);
});

test("three documents deleted by one filter fire three pairs of events", async () => {
  for (const code of ["x1", "x2", "x3"]) await orders.insert({ code });
  const events = await server.trace(() =>
    admin.script(() => $app.doctype("Order").delete().where("code", "like", "x_")),
  );
  assert.equal(events, "before x1, after x1, before x2, after x2, before x3, after x3");
});

test("a nested operation whose error is caught is undone alone, with all that it caused", async () => {
  const caught = await admin.script(async () => {
    const kinds = [];
    for (const doc of [{ code: "n1" }, { code: "n2", note: "fail" }, { code: "n1" }, { code: "n3" }]) {
      await $app
        .doctype("Order")
        .insert(doc)
        .catch((error) => kinds.push(error.kind ?? error.message));
    }
    return kinds;
  });
  assert.deepEqual(caught, ["application", "conflict"]);
  assert.deepEqual([await codes("n_"), await logged("inserting n_")], [["n1", "n3"], 2]);
});

test("operations started together succeed or are undone each by itself", async () => {
  await admin.script(async () => {
    const insert = (note, index) => $app.doctype("Order").insert({ code: `p${index}`, note });
    await Promise.allSettled(["fail", "", "fail", ""].map(insert));
  });
  assert.deepEqual([await codes("p_"), await logged("inserting p_")], [["p1", "p3"], 2]);
});

test("a bulk write that fails on one document changes none, even if the error is caught", async () => {
  for (const code of ["fresh", "frozen"]) await orders.insert({ code });
  await admin.script(async () => {
    await $app
      .doctype("Order")
      .update()
      .where("code", "like", "fr%")
      .set({ note: "thawed" })
      .catch(() => {});
  });
  assert.deepEqual([await orders.count({ where: [["note", "=", "thawed"]] }), await logged("changing fr%")], [0, 0]);
});

test("concurrent read-then-write calls lose no update, and those that fail leave none", async () => {
  const { id } = await admin.docs("Counter").insert({});
  const increment = async (id, fail) => {
    const { count } = await $app.doctype("Counter").get(id);
    await $app.doctype("Counter").update(id, { count: count + 1 });
    if (fail) throw new Error("Changed my mind");
  };
  await Promise.allSettled(Array.from({ length: 90 }, (_, index) => admin.script(increment, id, index % 3 === 0)));
  assert.equal((await admin.docs("Counter").get(id)).count, 60);
});

test("concurrent calls that count and then insert do not oversell", async () => {
  const sell = async () => {
    if ((await $app.doctype("Log").count().where("text", "=", "seat")) >= 5) throw new Error("Sold out");
    await $app.doctype("Log").insert({ text: "seat" });
  };
  const outcomes = await Promise.allSettled(Array.from({ length: 25 }, () => admin.script(sell)));
  const refusals = outcomes.flatMap(({ reason }) => reason?.kind ?? []);
  assert.deepEqual([await logged("seat"), refusals], [5, Array(20).fill("application")]);
});

test("readers and calls that touch no document do not wait for a writer, or see its writes", async () => {
  let committed = false;
  const writer = admin.script(async () => {
    await $app.doctype("Log").insert({ text: "pending" });
    console.log("holding the write turn");
    await new Promise((resolve) => setTimeout(resolve, 2000));
  });
  writer.then(() => (committed = true));
  await eventually(() => server.log().includes("holding the write turn"));
  assert.deepEqual([await logged("pending"), await admin.script(() => 1), committed], [0, 1, false]);
  await writer;
  assert.equal(await logged("pending"), 1);
});

test("a read-only method sees one snapshot, and holds up no writer", async () => {
  const counts = admin.call("countTwice");
  await eventually(() => server.log().includes("counted once"));
  await logs.insert({ text: "meanwhile" });
  const [first, second] = await counts;
  assert.equal(second, first);
});

test("an answered write is still there after the server is killed", async (context) => {
  const first = await openSite(files, { context });
  await Promise.all(Array.from({ length: 20 }, () => first.admin.docs("Order").insert({})));
  await first.stop("SIGKILL");
  const second = await start(first.site, { context });
  assert.deepEqual([await second.admin.docs("Order").count(), await second.admin.docs("Log").count()], [20, 20]);
});

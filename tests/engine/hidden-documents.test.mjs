/* global $app */
// Errors and `missed` tell a caller nothing of a document that they may not read.
import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { prepareSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";
import { watchAs } from "./watching.mjs";

const ALL = ["read", "create", "update", "delete", "submit", "cancel"];
const tag = (onDelete) => ({ type: "Reference", reference: "Tag", on_delete: onDelete });

const site = await prepareSite(
  doctypeFiles({
    Tag: doctype({}, { permissions: { user: ALL } }),
    Order: doctype(
      {
        text: { type: "Text" },
        restricting: tag("RESTRICT"),
        cascading: tag("CASCADE"),
        clearing: tag("SET NULL"),
        lines: { type: "Reference Table", reference: "Line" },
      },
      { is_submittable: true, permissions: { user: ["create", "update", "delete"], owner: ALL } },
    ),
    Line: doctype(
      { parent: { type: "Reference", reference: "Order" }, text: { type: "Text" }, cascading: tag("CASCADE") },
      { permissions: { user: ALL } },
    ),
    Receipt: doctype({ order: { type: "Reference", reference: "Order" } }),
    Diary: doctype({ text: { type: "Long Text" } }, { permissions: { user: ["create"], owner: ALL } }),
    Notice: doctype({ text: { type: "Long Text" } }, { permissions: { user: ALL } }),
  }),
);
await site.addUser("owner@example.com");
await site.addUser("stranger@example.com");
const server = await start(site);
const owner = await server.as("owner@example.com");
const stranger = await server.as("stranger@example.com");

const addTag = async () => (await owner.docs("Tag").insert({})).id;
const addSubmitted = async (doc) => owner.docs("Order").submit((await owner.docs("Order").insert(doc)).id);
const deletingTag = (id) => (caller) => caller.docs("Tag").delete(id);

/** Each stores an order of `owner`, and gives a write that then fails because of it. */
const OBSTACLES = {
  async "a CASCADE that meets a submitted document"() {
    const cascading = await addTag();
    return { order: await addSubmitted({ cascading }), write: deletingTag(cascading) };
  },
  async "a CASCADE that meets a row of a submitted document"() {
    const cascading = await addTag();
    return { order: await addSubmitted({ lines: [{ cascading }] }), write: deletingTag(cascading) };
  },
  async "a CASCADE that meets a RESTRICT"() {
    const cascading = await addTag();
    const order = await owner.docs("Order").insert({ cascading });
    await server.admin.docs("Receipt").insert({ order: order.id });
    return { order, write: deletingTag(cascading) };
  },
  async "a SET NULL that meets a submitted document"() {
    const clearing = await addTag();
    return { order: await addSubmitted({ clearing }), write: deletingTag(clearing) };
  },
  async "a bulk update that meets a submitted document"() {
    const text = crypto.randomUUID();
    const update = (text) => $app.doctype("Order").update().where("text", "=", text).set({ text: "changed" });
    return { order: await addSubmitted({ text }), write: (caller) => caller.script(update, text) };
  },
  async "a bulk delete that meets a submitted document"() {
    const text = crypto.randomUUID();
    const remove = (text) => $app.doctype("Order").delete().where("text", "=", text);
    return { order: await addSubmitted({ text }), write: (caller) => caller.script(remove, text) };
  },
  async "a write to a row of a submitted document"() {
    const order = await addSubmitted({ lines: [{}] });
    return { order, write: (caller) => caller.docs("Line").update(order.lines[0].id, { text: "changed" }) };
  },
};

async function conflictOf(writing) {
  const error = await writing.then(
    () => assert.fail("the write should be refused"),
    (error) => error,
  );
  assert.equal(error.kind, "conflict", error.message);
  return JSON.stringify({ ...error, message: error.message });
}

for (const [name, arrange] of Object.entries(OBSTACLES)) {
  test(`${name} names it only to a caller who may read it`, async () => {
    const { order, write } = await arrange();
    const toStranger = await conflictOf(write(stranger));
    assert.ok(!toStranger.includes(order.id), toStranger);
    assert.match(toStranger, /shop__Order/);
    const toOwner = await conflictOf(write(owner));
    assert.ok(toOwner.includes(order.id), toOwner);
  });
}

test("a RESTRICT conflict names the doctype, and not the document that the caller cannot read", async () => {
  const restricting = await addTag();
  const { id } = await owner.docs("Order").insert({ restricting });
  const error = await conflictOf(stranger.docs("Tag").delete(restricting));
  assert.match(error, /shop__Order/);
  assert.ok(!error.includes(id), error);
});

const LONG_PATTERN = [["text", "NOT LIKE", `%${"z".repeat(900)}%`]];
const addDiary = (caller, text) => caller.docs("Diary").insert({ text });
const missedBy = (watch) => eventually(() => watch.items().some((item) => item.type === "missed"));

test("a LIKE that would take too long on a text gives `missed`, and the watch goes on", async (context) => {
  const watch = await watchAs(context, server, owner, "Diary", LONG_PATTERN);
  await addDiary(owner, "a".repeat(5000));
  assert.deepEqual(await watch.before((await addDiary(owner, "short")).id), [{ type: "missed" }]);
});

test("a long LIKE gives no `missed` for a text that the watcher may not read", async (context) => {
  const watch = await watchAs(context, server, stranger, "Diary", LONG_PATTERN);
  await addDiary(owner, "a".repeat(5000));
  assert.deepEqual(await watch.before((await addDiary(stranger, "short")).id), []);
});

function addDiariesInOneCall(caller, count) {
  const insertAll = async (count) => {
    for (let made = 0; made < count; made++) await $app.doctype("Diary").insert({ text: "a".repeat(100_000) });
  };
  return caller.script(insertAll, count);
}

test("a call that changes under 1 MiB is heard in full, and a larger one ends in `missed`", async (context) => {
  const watch = await watchAs(context, server, owner, "Diary");
  const heardInserts = () => watch.items().filter((item) => item.type === "insert").length;
  await addDiariesInOneCall(owner, 8);
  await eventually(() => heardInserts() === 8);
  await addDiariesInOneCall(owner, 14);
  await missedBy(watch);
  assert.equal(watch.items().at(-1).type, "missed");
  assert.ok(heardInserts() <= 8 + 10, `${heardInserts()} inserts were heard`);
});

test("a call that changes over 1 MiB gives no `missed` to those who may read none of it", async (context) => {
  const diaries = await watchAs(context, server, stranger, "Diary");
  const notices = await watchAs(context, server, stranger, "Notice");
  await addDiariesInOneCall(owner, 14);
  assert.deepEqual(await diaries.before((await addDiary(stranger, "short")).id), []);
  assert.deepEqual(await notices.before((await stranger.docs("Notice").insert({})).id), []);
});

test("a change that comes after the first 1 MiB of a call is not lost on its reader", async (context) => {
  const watch = await watchAs(context, server, stranger, "Notice");
  await owner.script(async () => {
    await $app.doctype("Diary").insert({ text: "a".repeat(1_200_000) });
    await $app.doctype("Notice").insert({});
  });
  const { type } = await eventually(() => watch.items()[0]);
  assert.match(type, /^(missed|insert)$/);
});

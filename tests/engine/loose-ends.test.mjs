// Ways in which a script's work could vanish, change or go unguarded without anyone being told.
/* global $app, $method, $t, Bun */
import assert from "node:assert/strict";
import { test } from "node:test";
import { createSite } from "../support/site.mjs";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend, methods } from "./sources.mjs";

const open = { permissions: { public: ["read", "create", "update", "delete"] } };
const owned = { permissions: { user: ["create"], owner: ["read", "update"] } };
const site = await openSite({
  ...doctypeFiles({
    Note: doctype({ text: { type: "Text" } }, open),
    Reply: doctype({ to: { type: "Reference", reference: "shop__Reply", on_delete: "CASCADE" } }, open),
    Order: doctype({ rows: { type: "Reference Table", reference: "shop__Row" } }, owned),
    Row: doctype({ parent: { type: "Reference", reference: "shop__Order" } }, owned),
  }),
  "apps/shop/scripts/guard.extend.js": extend((ctx) => {
    ctx.bxo.use("/org/:id/*", () => new Response("no", { status: 403 }));
    ctx.bxo.get("/org/:id/secret", () => "secret").get("/organs", () => "open");
  }),
  "apps/shop/methods/index.js": methods({
    late: () =>
      $method({ access: "public", returns: $t.int() }, async function* () {
        const pause = Bun.sleep(20);
        yield 1;
        await pause;
        yield 2;
      }),
  }),
});

const stream = (server, method, ...params) =>
  server.post(JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }), { accept: "application/x-ndjson" });

test("a middleware's prefix may hold parameters", async () => {
  assert.equal((await site.request("/org/1/secret")).status, 403);
  assert.equal((await site.request("/org/a%2Fb/secret")).status, 403);
  assert.equal(await (await site.request("/organs")).text(), "open");
});

test("a middleware whose prefix could never match stops start-up", async () => {
  const broken = await createSite({ "apps/a/scripts/a.extend.js": extend((ctx) => ctx.bxo.use("admin/*", () => {})) });
  await assert.rejects(broken.serve(), /must start with \//);
});

test("a hash kept in a text field can be verified by a later call", async () => {
  const note = await site.script(async () => $app.doctype("Note").insert({ text: await Bun.password.hash("a key") }));
  assert.equal(await site.script((hash) => Bun.password.verify("a key", hash), note.text), true);
});

test("a text that only reads like a password of the same call is stored as it is", async () => {
  const note = await site.script(async () => {
    await $app.doctype("User").bypass().insert({ email: "lighthouse@example.com", password: "lighthouse" });
    return $app.doctype("Note").insert({ text: "lighthouse@example.com chose lighthouse." });
  });
  assert.equal(note.text, "lighthouse@example.com chose lighthouse.");
});

test("a builder that is changed after it was awaited runs again", async () => {
  const pages = await site.script(async () => {
    for (const text of ["page 1", "page 2"]) await $app.doctype("Note").insert({ text });
    const query = $app.doctype("Note").select().where("text", "LIKE", "page %").limit(1);
    return [(await query.page(1))[0].text, (await query.page(2))[0].text];
  });
  assert.deepEqual(pages, ["page 1", "page 2"]);
});

test("a timer that a call leaves behind is reported in the log", async () => {
  await site.script(() => void setTimeout(() => {}, 1000));
  assert.match(await site.settledLog(), /ended before its timer/);
});

test("a stream's timer survives from one item to the next", async () => {
  const lines = (await (await stream(site, "late")).text()).trim().split("\n");
  assert.deepEqual(
    lines.slice(1).map((line) => JSON.parse(line).params?.value),
    [1, 2, undefined],
  );
  assert.equal(JSON.parse(lines[3]).result, null);
});

test("a cascade with no hooks goes deeper than hooks may", async () => {
  const replies = site.docs("Reply");
  const first = await replies.insert({});
  for (let last = first, count = 0; count < 40; count++) last = await replies.insert({ to: last.id });
  await replies.delete(first.id);
  assert.equal(await replies.count(), 0);
});

test("a row written on its own needs access to its parent, and counts as a change of it", async () => {
  for (const email of ["a@example.com", "b@example.com"]) await site.site.addUser(email);
  const [owner, other] = [await site.as("a@example.com"), await site.as("b@example.com")];
  const { id, updated_at } = await owner.docs("Order").insert({ rows: [{}] });
  await assert.rejects(other.docs("Row").insert({ parent: id }), { kind: "forbidden" });
  await owner.docs("Row").insert({ parent: id });
  await assert.rejects(owner.docs("Order").update(id, { rows: [] }, { ifUpdatedAt: updated_at }), { kind: "conflict" });
  assert.equal((await owner.docs("Order").get(id)).rows.length, 2);
});

test("open watches have a limit of their own, and leave room for calls", async (context) => {
  const env = { SERVER_METHODS_LIMITS_CALLS: "2", SERVER_METHODS_LIMITS_WATCHES: "3" };
  const small = await openSite(doctypeFiles({ Note: doctype({}, open) }), { env, context });
  const watches = [];
  for (let count = 0; count < 4; count++) watches.push(await stream(small, "docs.shop__Note.watch"));
  assert.equal((await watches.pop().json()).error.data.kind, "limit");
  assert.equal(await small.docs("Note").count(), 0);
  await Promise.all(watches.map((watch) => watch.body.cancel()));
});

test("a page of very large documents is refused, and a smaller page is served", async () => {
  const notes = site.docs("Note");
  for (let count = 0; count < 7; count++) {
    await site.script(async () => void (await $app.doctype("Note").insert({ text: "z".repeat(10_000_000) })));
  }
  const where = [["text", ">", "z"]];
  await assert.rejects(notes.select({ where }), { kind: "limit", message: /too large/ });
  assert.equal((await notes.select({ where, fields: ["id"] })).docs.length, 7);
});

test("a repeated count follows every commit, also one by another process", async () => {
  const users = site.admin.docs("core__User");
  const count = () => users.count({ where: [["email", "LIKE", "counted%"]] });
  assert.deepEqual([await count(), await count()], [0, 0]);
  await users.insert({ email: "counted1@example.com" });
  assert.deepEqual([await count(), await count()], [1, 1]);
  await site.site.addUser("counted2@example.com");
  assert.deepEqual([await count(), await count()], [2, 2]);
});

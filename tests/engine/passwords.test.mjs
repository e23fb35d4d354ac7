/* global $app, Bun */
import assert from "node:assert/strict";
import { test } from "node:test";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "../support/site.mjs";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const server = await openSite({
  ...doctypeFiles({ Audit: doctype({ user: { type: "Text" }, copy: { type: "JSON" }, text: { type: "Long Text" } }) }),
  "apps/shop/scripts/users.extend.js": extend((ctx) => {
    for (const event of ["before_save", "after_save"]) {
      ctx.on("core__User", event, async ({ doc, old, input }) => {
        const lengths = [doc, old, input].map((state) => state?.password?.length);
        console.log(`<<${event} ${lengths.map(String).join(" ")}>>`, doc, `sent ${input?.password}`);
        await $app.doctype("Audit").insert({ user: doc.email, copy: { doc, old, input }, text: JSON.stringify(input) });
        if (doc.name === "Tell") throw new Error(`Weak: ${doc.password}`);
      });
    }
    ctx.on("core__User", "before_change", async ({ doc, input }) => {
      if (doc.name === "Hashed by hook" && input.password) doc.password = await Bun.password.hash(input.password);
      if (doc.name === "Hashed at each save") doc.password = await Bun.password.hash(doc.password);
    });
  }),
});
const { admin } = server;
const users = admin.docs("core__User");
const [FIRST, SECOND] = ['first "sesame"', "second sesame!!"];
let added = 0;
const addUser = (doc) => users.insert({ email: `guest${++added}@example.com`, password: FIRST, ...doc });

async function dump() {
  const file = join(scratchFolder(), "backup.jsonl");
  assert.equal((await server.site.run("backup", [file])).code, 0);
  return readFileSync(file, "utf8");
}

test("a password reads as **** from pages and scripts", async () => {
  const user = await addUser();
  const copies = [
    user,
    await users.get(user.id),
    ...(await users.select()).docs,
    ...(await admin.script(() => $app.doctype("core__User").bypass().select().fields("password"))),
    await admin.call("auth.me"),
    await admin.script(() => $app.user),
  ];
  assert.deepEqual([...new Set(copies.map(({ password }) => password))], ["****"]);
});

test("only doc and input of the before hooks hold the password", async () => {
  const { id } = await addUser();
  assert.equal(
    await server.trace(() => users.update(id, { password: SECOND })),
    "before_save 15 4 15, after_save 4 4 4",
  );
});

for (const name of ["Hashed by the engine", "Hashed by hook", "Hashed at each save"]) {
  test(`a password is hashed once: ${name.toLowerCase()}`, async () => {
    const { id, email } = await addUser({ name });
    await users.update(id, { password: SECOND });
    await users.update(id, { active: 1 });
    assert.ok(await server.call("auth.token", email, SECOND));
    await assert.rejects(server.call("auth.token", email, FIRST), { kind: "unauthenticated" });
  });
}

test("a password that both a method and a hook hash is hashed once", async () => {
  const { id, email } = await addUser({ name: "Hashed by hook" });
  const change = async (id, clear) => $app.doctype("User").update(id, { password: await Bun.password.hash(clear) });
  await admin.script(change, id, SECOND);
  assert.ok(await server.call("auth.token", email, SECOND));
});

test("saving **** back leaves the password as it was", async () => {
  const { id, email, password } = await addUser();
  await users.update(id, { password });
  assert.ok(await server.call("auth.token", email, FIRST));
});

test("a password that looks like a hash is still a password when a page sends it", async () => {
  const password = await admin.script(() => Bun.password.hash("x"));
  const { email } = await addUser({ password });
  await assert.rejects(server.call("auth.token", email, "x"), { kind: "unauthenticated" });
  assert.ok(await server.call("auth.token", email, password));
});

test("an audit hook that stores doc and input stores no password", async () => {
  const { id, email } = await addUser({ name: "Hashed by hook" });
  await users.update(id, { password: SECOND });
  const audit = await admin.docs("Audit").select({ where: [["user", "=", email]] });
  assert.equal(audit.count, 4);
  assert.doesNotMatch(JSON.stringify(audit), /sesame|argon2/);
});

test("no password reaches the log or the database in the clear", async () => {
  const params = [{ email: "keyed@example.com", password: FIRST }];
  await admin.send({ jsonrpc: "2.0", id: 1, method: "docs.core__User.insert", params, meta: { key: "once" } });
  await assert.rejects(addUser({ name: "Tell" }), /Weak/);
  assert.doesNotMatch(await server.settledLog(), /sesame/);
  const stored = await dump();
  assert.match(stored, /keyed@example\.com.*\$argon2id\$/);
  assert.doesNotMatch(stored, /sesame/);
});

test("passwords cannot be filtered or sorted on, even by the system", async () => {
  const attempts = [
    () => users.select({ where: [["password", "like", "$argon2%"]] }),
    () => users.count({ where: [["password", ">", "$"]] }),
    () => users.select({ sort: "-password" }),
    () => admin.script(() => $app.doctype("User").bypass().select().where("password", "like", "$argon2%")),
    () => admin.script(() => $app.doctype("User").bypass().select().sort("password")),
  ];
  for (const attempt of attempts) await assert.rejects(attempt, { kind: "validation" });
});

test("a password that a keyed call returns is given to its repeat, and is not stored in the clear", async () => {
  const invite = async () => {
    const password = `temporary ${crypto.randomUUID()}`;
    await $app.doctype("User").insert({ email: "invited@example.com", password });
    return password;
  };
  const request = { jsonrpc: "2.0", id: 1, method: "script.run", params: [`(${invite})`, []], meta: { key: "invite" } };
  const { result } = await admin.send(request);
  assert.match(result, /^temporary /);
  assert.equal((await admin.send(request)).result, result);
  assert.doesNotMatch(await dump(), /temporary/);
});

/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { column, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend } from "./sources.mjs";

const ALL = ["read", "create", "update", "delete", "submit", "cancel"];
const guarded = (permissions, hooks) => doctype({ note: { type: "Text" } }, { is_submittable: 1, permissions }, hooks);
const server = await openSite({
  ...doctypeFiles({
    Locked: guarded(undefined),
    Open: guarded({ public: ALL }),
    Members: guarded({ user: ALL }),
    Blind: guarded({ user: ["update"] }),
    Owned: guarded({ user: ["create"], owner: ALL }),
    Mixed: guarded({ public: ["read"], Clerk: ["create", "submit"], owner: ["update"], Manager: ["cancel", "delete"] }),
    Postbox: guarded(
      { public: ["create"], owner: ["read", "update"] },
      { after_insert: ({ doc }) => $app.doctype("Locked").insert({ note: doc.note }) },
    ),
  }),
  "apps/shop/scripts/routes.extend.js": extend((ctx) => {
    ctx.bxo.post("/do/:doctype/:verb", async ({ params, req }) => {
      return { result: await $app.doctype(params.doctype)[params.verb](...(await req.json())) };
    });
  }),
});
const { admin } = server;
const callers = { anonymous: server };
for (const [name, roles] of Object.entries({ user: [], owner: [], clerk: ["Clerk"], manager: ["Manager"] })) {
  await server.site.addUser(`${name}@example.com`, roles);
  callers[name] = await server.as(`${name}@example.com`);
}
callers.admin = admin;

const VERBS = ["get", "insert", "update", "delete", "submit", "cancel"];
const EVERY = VERBS.join(" ");
// What each caller may do to a document of `owner`. The administrator may do everything.
const ALLOWED = {
  Locked: {},
  Open: { anonymous: EVERY, user: EVERY, owner: EVERY, clerk: EVERY, manager: EVERY },
  Members: { user: EVERY, owner: EVERY, clerk: EVERY, manager: EVERY },
  Owned: { user: "insert", owner: EVERY, clerk: "insert", manager: "insert" },
  Mixed: {
    anonymous: "get",
    user: "get",
    owner: "get update",
    clerk: "get insert submit",
    manager: "get delete cancel",
  },
};

const WAYS = {
  async RPC(caller, name, verb, args) {
    const { error } = await caller.send({ jsonrpc: "2.0", id: 1, method: `docs.shop__${name}.${verb}`, params: args });
    return error?.data.kind ?? "ok";
  },
  async route(caller, name, verb, args) {
    const response = await caller.request(`/do/${name}/${verb}`, { method: "POST", body: JSON.stringify(args) });
    const { error } = await response.json();
    assert.equal(response.status, { unauthenticated: 401, forbidden: 403 }[error?.kind] ?? 200);
    return error?.kind ?? "ok";
  },
};

/** The arguments of `verb`, on a new document of `owner` that is in the right state for it. */
async function argumentsFor(name, verb) {
  if (verb === "insert") return [{}];
  const { id } = await callers.owner.script((name) => $app.doctype(name).bypass().insert({}), name);
  if (verb === "cancel") await admin.docs(name).submit(id);
  return verb === "update" ? [id, { note: "changed" }] : [id];
}

for (const [name, allowed] of Object.entries(ALLOWED)) {
  for (const [who, caller] of Object.entries(callers)) {
    const verbs = who === "admin" ? EVERY : (allowed[who] ?? "nothing");
    test(`on ${name}, ${who} may do ${verbs}, by RPC and by route`, async () => {
      const refusal = who === "anonymous" ? "unauthenticated" : "forbidden";
      for (const [way, attempt] of Object.entries(WAYS)) {
        for (const verb of VERBS) {
          const outcome = await attempt(caller, name, verb, await argumentsFor(name, verb));
          assert.equal(outcome, verbs.includes(verb) ? "ok" : refusal, `${verb} by ${way}`);
        }
        const mayList = verbs.includes("get") || (name === "Owned" && who !== "anonymous");
        for (const verb of ["select", "count"]) {
          assert.equal(await attempt(caller, name, verb, []), mayList ? "ok" : refusal, `${verb} by ${way}`);
        }
      }
    });
  }
}

const { user, owner } = callers;

test("owner filters lists, counts and bulk writes", async () => {
  const mine = await user.docs("Owned").insert({ note: "listed" });
  const theirs = await owner.docs("Owned").insert({ note: "listed" });
  const query = { where: [["note", "=", "listed"]] };
  assert.deepEqual(await user.docs("Owned").select(query), { docs: [mine], count: 1 });
  assert.deepEqual([await user.docs("Owned").count(query), await admin.docs("Owned").count(query)], [1, 2]);
  assert.equal(await user.docs("Owned").count({ where: [["owner", "=", theirs.owner]] }), 0);
  assert.equal(await user.script(() => $app.doctype("Owned").delete().where("note", "=", "listed")), 1);
  assert.deepEqual(await column(admin.docs("Owned"), "id", query), [theirs.id]);
});

test("bulk writes need the right to write", async () => {
  await assert.rejects(
    user.script(() => $app.doctype("Mixed").delete().all()),
    { kind: "forbidden" },
  );
  await assert.rejects(
    user.script(() => $app.doctype("Locked").update().all().set({})),
    { kind: "forbidden" },
  );
});

test("bypass on a doctype or a builder acts as the system, for that use alone", async () => {
  const outcomes = await server.script(async () => {
    const locked = $app.doctype("Locked");
    await locked.bypass().insert({ note: "bypassed" });
    const found = await locked.count().where("note", "=", "bypassed").bypass();
    return [found, await locked.count().catch((error) => error.kind)];
  });
  assert.deepEqual(outcomes, [1, "unauthenticated"]);
});

test("hooks act as the system, and the method goes on as its caller", async () => {
  const kind = await server.script(async () => {
    const posting = $app.doctype("Postbox").insert({ note: "posted" });
    const [, peek] = await Promise.allSettled([posting, $app.doctype("Locked").count()]);
    return peek.reason?.kind;
  });
  assert.equal(kind, "unauthenticated");
  assert.equal(await admin.docs("Locked").count({ where: [["note", "=", "posted"]] }), 1);
});

test("an anonymous caller gets back what they insert, but owns nothing", async () => {
  const postbox = server.docs("Postbox");
  const { id, note, owner } = await postbox.insert({ note: "hello" });
  assert.deepEqual([note, owner], ["hello", null]);
  for (const attempt of [() => postbox.get(id), () => postbox.update(id, {}), postbox.select]) {
    await assert.rejects(attempt, { kind: "unauthenticated" });
  }
});

test("a caller who may update a document but not read it gets back only its id", async () => {
  const { id } = await admin.docs("Blind").insert({ note: "private" });
  assert.deepEqual(await user.docs("Blind").update(id, {}), { id });
});

test("a caller with no right cannot tell a missing document from a present one", async () => {
  await assert.rejects(user.docs("Locked").get("absent"), { kind: "forbidden" });
});

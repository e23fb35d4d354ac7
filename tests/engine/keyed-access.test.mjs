/* global $app, $method, $t */
// A stored outcome is given only to a caller who still has the right to it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../support/site.mjs";
import { roleExtension, roleFiles } from "./roles-site.mjs";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, methods } from "./sources.mjs";

const ALL = ["read", "create", "update", "delete", "submit", "cancel"];
const fields = { text: { type: "Text" } };

const server = await openSite({
  ...doctypeFiles({
    Hidden: doctype(fields, { is_submittable: true, permissions: { Clerk: ALL } }),
    Visible: doctype(fields, { is_submittable: true, permissions: { Clerk: ALL, owner: ["read"] } }),
    Writable: doctype(fields, { permissions: { Clerk: ["read"], user: ["update"] } }),
  }),
  "apps/shop/methods/index.js": methods({
    forClerks: () =>
      $method({ access: ["Clerk"], returns: $t.any() }, () => $app.doctype("Hidden").insert({ text: "private" })),
    forUsers: () =>
      $method({ access: "user", returns: $t.any() }, () => $app.doctype("Hidden").insert({ text: "private" })),
  }),
  ...roleFiles({ "/Role exts/praise": roleExtension(`return $app.doctype("Hidden").insert({ text: "private" });`) }),
});
const { admin } = server;
for (const role of ["Clerk", "Usher"]) await admin.call("roles.create", role);
const user = await admin.docs("core__User").insert({ email: "clerk@example.com", password: PASSWORD });
const clerk = await server.as(user.email);

/** Makes a keyed call as a Clerk, and resolves to its reply and a way to repeat it. */
async function callAsClerk(method, ...params) {
  await admin.call("roles.assign", "Clerk", user.id);
  const request = { jsonrpc: "2.0", id: 1, method, params, meta: { key: crypto.randomUUID() } };
  const first = await clerk.send(request);
  assert.equal(first.error, undefined);
  assert.deepEqual(await clerk.send(request), first);
  return { first, repeat: () => clerk.send(request) };
}

const dismiss = () => admin.call("roles.unassign", "Clerk", user.id);

function assertForbidden(reply) {
  assert.equal(reply.error?.data.kind, "forbidden", JSON.stringify(reply));
}

const addDraft = async (name) => (await admin.docs(name).insert({ text: "private" })).id;
const ARGUMENTS = {
  insert: () => [{ text: "private" }],
  update: async (name) => [await addDraft(name), {}],
  delete: async (name) => [await addDraft(name)],
  submit: async (name) => [await addDraft(name)],
  cancel: async (name) => [(await admin.docs(name).submit(await addDraft(name))).id],
};

for (const [name, sight] of Object.entries({ Hidden: "can no longer", Visible: "can still" })) {
  for (const [verb, argumentsFor] of Object.entries(ARGUMENTS)) {
    test(`the outcome of ${verb} is refused to a former Clerk who ${sight} see the doctype`, async () => {
      const { repeat } = await callAsClerk(`docs.shop__${name}.${verb}`, ...(await argumentsFor(name)));
      await dismiss();
      assertForbidden(await repeat());
    });
  }
}

test("the outcome of an update shows nothing to a caller who may still write but no longer read", async () => {
  const { first, repeat } = await callAsClerk("docs.shop__Writable.update", await addDraft("Writable"), {});
  assert.equal(first.result.text, "private");
  await dismiss();
  assert.doesNotMatch(JSON.stringify(await repeat()), /private/);
});

for (const method of ["forClerks", "forUsers"]) {
  test(`the outcome of the method ${method} is refused to a caller who has lost a role`, async () => {
    const { repeat } = await callAsClerk(method);
    await dismiss();
    assertForbidden(await repeat());
  });
}

test("a refusal keeps the outcome, which is given again once the role is back", async () => {
  const { first, repeat } = await callAsClerk("forUsers");
  await dismiss();
  await repeat();
  await admin.call("roles.assign", "Clerk", user.id);
  assert.deepEqual(await repeat(), first);
});

test("a role that was gained since takes no outcome away", async () => {
  const { first, repeat } = await callAsClerk("forUsers");
  await admin.call("roles.assign", "Usher", user.id);
  assert.deepEqual(await repeat(), first);
});

test("the outcome of roles.run is refused once the grant is gone", async () => {
  const usher = await admin.docs("core__User").insert({ email: "usher@example.com" });
  await admin.call("roles.assign", "Usher", usher.id);
  await admin.call("roles.grant", "/Usher", user.id, 6);
  await admin.call("roles.grant", "/Role exts", user.id, 2);
  const { repeat } = await callAsClerk("roles.run", "/Usher", "praise", usher.id);
  await admin.call("roles.revoke", "/Usher", user.id);
  assertForbidden(await repeat());
});

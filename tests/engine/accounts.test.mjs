/* global $app */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { caller, eventually } from "../support/rpc.mjs";
import { createSite, PASSWORD, scratchFolder } from "../support/site.mjs";
import { ADMIN, openSite } from "./running-site.mjs";
import { extend } from "./sources.mjs";

const PARTNER = "https://partner.example.com";
const server = await openSite(
  {
    "server-methods.toml": `[auth]\nattempts = 3\ntoken_hours = 24\n[http]\ncors_origins = ["${PARTNER}"]`,
    "apps/shop/scripts/me.extend.js": extend(({ bxo }) => bxo.post("/me", ({ user }) => user?.email ?? "nobody")),
  },
  { program: "test-host" },
);
const users = server.admin.docs("core__User");
const UNAUTHENTICATED = { kind: "unauthenticated" };
const NEW_PASSWORD = "another long phrase";
let added = 0;
const addUser = () => users.insert({ email: `guest${++added}@example.com`, password: PASSWORD });
const signIn = (email, password) => server.call("auth.token", email, password);
const userAdd = (email, input) => server.site.run("user add", ["--email", email, "--password-stdin"], { input });
const emailOf = async (session) => (await session.call("auth.me"))?.email ?? null;
const assertEnded = (session) => assert.rejects(session.call("system.doctypes"), UNAUTHENTICATED);

async function login(email) {
  const request = { jsonrpc: "2.0", id: 1, method: "auth.login", params: [email, PASSWORD] };
  const response = await server.post(JSON.stringify(request));
  const header = response.headers.get("set-cookie");
  const from = (headers) => caller(server.url, { cookie: `theme=dark; ${header.split(";")[0]}`, ...headers });
  return { header, from, user: (await response.json()).result };
}

test("a new site has no account", async (context) => {
  const fresh = await (await createSite()).serve();
  context.after(() => fresh.stop());
  assert.deepEqual([await fresh.call("auth.hasAdmin"), await server.call("auth.hasAdmin")], [false, true]);
});

test("user add works while the server runs, and drops the line end of the password", async () => {
  assert.equal((await userAdd(" Late@Example.com ", `${PASSWORD}\r\n`)).code, 0);
  assert.equal(await emailOf(await server.as("late@example.com")), "late@example.com");
});

test("user add refuses a taken address, a malformed one and a short password", async () => {
  const attempts = [
    [ADMIN.toUpperCase(), PASSWORD, /email/],
    ["admin", PASSWORD, /email/],
    ["a@example.com", "short", /8/],
  ];
  for (const [email, password, message] of attempts) {
    const { code, stderr } = await userAdd(email, password);
    assert.notEqual(code, 0);
    assert.match(stderr, message);
  }
});

test("an address signs in whatever its letter case or surrounding spaces", async () => {
  assert.equal(await emailOf(await server.as(` ${ADMIN.toUpperCase()} `)), ADMIN);
  assert.equal(await emailOf(server), null);
});

test("login sets an HttpOnly, SameSite cookie, and logout ends that session alone", async () => {
  const { header, from, user } = await login(ADMIN);
  assert.match(header, /^server_methods_session=(?=.*HttpOnly)(?=.*SameSite=(Lax|Strict))/);
  assert.deepEqual(await from().call("auth.me"), user);
  await from().call("auth.logout");
  await assertEnded(from());
  assert.equal(await emailOf(server.admin), ADMIN);
});

test("a cookie authorises no request from another origin, by RPC or by route", async () => {
  const { from } = await login(ADMIN);
  const routeSees = async (session) => (await session.request("/me", { method: "POST" })).text();
  assert.deepEqual([await emailOf(from({ origin: server.url })), await routeSees(from())], [ADMIN, ADMIN]);
  const origins = ["https://other.example.com", PARTNER, "null", "http://127.0.0.1:1"].map((origin) => ({ origin }));
  for (const headers of [...origins, { "sec-fetch-site": "cross-site" }]) {
    assert.deepEqual([await emailOf(from(headers)), await routeSees(from(headers))], [null, "nobody"]);
  }
});

test("CORS admits the listed origins only, and without cookies", async () => {
  const preflight = async (origin) => {
    const headers = { origin, "access-control-request-method": "POST" };
    return (await server.request("/rpc", { method: "OPTIONS", headers })).headers;
  };
  assert.equal((await preflight(PARTNER)).get("access-control-allow-origin"), PARTNER);
  assert.equal((await preflight(PARTNER)).get("access-control-allow-credentials"), null);
  assert.equal((await preflight(`${PARTNER}.example.org`)).get("access-control-allow-origin"), null);
});

test("a token that was never issued signs no one in", () =>
  assertEnded(caller(server.url, { authorization: "Bearer made-up" })));

const ENDINGS = {
  "sign-out": (session) => session.call("auth.logout"),
  "a password change by an administrator": (_, { id }) => users.update(id, { password: NEW_PASSWORD }),
  "deletion of the account": (_, { id }) => users.delete(id),
  "deactivation, even if it is reversed": async (_, { id }) => {
    await users.update(id, { active: 0 });
    await users.update(id, { active: 1 });
  },
};

for (const [ending, end] of Object.entries(ENDINGS)) {
  test(`a token ends at ${ending}`, async () => {
    const user = await addUser();
    const session = await server.as(user.email);
    await users.update(user.id, { name: "Renamed" });
    assert.equal((await session.call("auth.me")).name, "Renamed");
    await end(session, user);
    await assertEnded(session);
  });
}

test("a token ends when the password is reset from the command line", async () => {
  const { email } = await addUser();
  const session = await server.as(email);
  assert.equal(await emailOf(session), email);
  await server.site.run("user password", ["--email", email, "--password-stdin"], { input: NEW_PASSWORD });
  await eventually(async () => (await emailOf(session)) === null);
  assert.ok(await signIn(email, NEW_PASSWORD));
});

test("changePassword needs the current password, and ends the user's tokens", async () => {
  const { email } = await addUser();
  const [session, other] = [await server.as(email), await server.as(email)];
  await session.fail("auth.changePassword", "not the password", NEW_PASSWORD);
  await assert.rejects(session.call("auth.changePassword", PASSWORD, "short"), { kind: "validation" });
  await session.call("auth.changePassword", PASSWORD, NEW_PASSWORD);
  await assertEnded(other);
  assert.ok(await signIn(email, NEW_PASSWORD));
});

test("tokens are not stored or logged as they were issued", async () => {
  const file = join(scratchFolder(), "backup.jsonl");
  const keyed = { jsonrpc: "2.0", id: 1, method: "auth.token", params: [ADMIN, PASSWORD], meta: { key: "sign-in" } };
  const { result: token } = await server.send(keyed);
  await server.site.run("backup", [file]);
  const everything = readFileSync(file, "utf8") + (await server.settledLog());
  assert.deepEqual(
    [ADMIN, token, PASSWORD].map((text) => everything.includes(text)),
    [true, false, false],
  );
});

test("users cannot raise their own rights", async () => {
  const { id, email } = await addUser();
  const session = await server.as(email);
  const adminId = (await server.admin.call("auth.me")).id;
  const attempts = [
    () => session.call("roles.assign", "System Admin", id),
    () => session.call("roles.grant", "/", id, 6),
    () => session.docs("core__User").update(adminId, { password: NEW_PASSWORD }),
    () => session.docs("core__User").insert({ email: "friend@example.com", password: PASSWORD }),
    () => session.script(() => ($app.roles.push?.("/System Admin"), $app.doctype("core__User").delete().all())),
  ];
  for (const attempt of attempts) await assert.rejects(attempt, { kind: /forbidden|internal/ });
  assert.deepEqual(await session.call("auth.roles"), []);
});

test("a wrong password, an unknown address and an inactive account get the same answer", async () => {
  const [known, inactive] = [await addUser(), await addUser()];
  await users.update(inactive.id, { active: false });
  const answers = [];
  for (const attempt of [
    [known.email, "wrong"],
    ["absent@example.com", PASSWORD],
    [inactive.email, PASSWORD],
  ]) {
    const { kind, message } = await server.fail("auth.token", ...attempt);
    answers.push({ kind, message });
  }
  assert.deepEqual(answers, Array(3).fill({ ...UNAUTHENTICATED, message: answers[0].message }));
});

test("sign-in is throttled alike for real and unknown accounts, until the window passes", async () => {
  const { email } = await addUser();
  for (const address of [email, "nobody@example.com"]) {
    const spellings = [address, address.toUpperCase(), ` ${address}`, `${address} `, address, address];
    const failures = await Promise.all(spellings.map((spelling) => server.fail("auth.token", spelling, "wrong")));
    assert.equal(failures.filter(({ kind }) => kind === "limit").length, 3);
    await assert.rejects(signIn(address, PASSWORD), { kind: "limit" });
  }
  assert.ok(await signIn(ADMIN, PASSWORD));
  await server.call("host.advanceClock", 901);
  assert.ok(await signIn(email, PASSWORD));
});

// Last, since it also ends the administrator's token.
test("a token expires", async () => {
  const session = await server.as(ADMIN);
  await server.call("host.advanceClock", 23 * 3600);
  assert.equal(await emailOf(session), ADMIN);
  await server.call("host.advanceClock", 3600);
  await assertEnded(session);
});

/* global Bun */
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createSite, PASSWORD, scratchFolder } from "../support/site.mjs";
import { ADMIN, openSite, prepareSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const hashWith = (cost) => `$argon2id$v=19$${cost}$c29tZXNhbHRzb21lc2FsdA$${"A".repeat(43)}`;
const TOO_LARGE = hashWith("m=300000,t=1,p=1");
const server = await openSite({});
const verify = (hash) => server.script((hash) => Bun.password.verify("secret", hash), hash);

test("a hash that asks for too much memory, time or parallelism is refused", async () => {
  for (const cost of ["m=300000,t=1,p=1", "m=1000000,t=2,p=1", "m=19456,t=1000000,p=1", "m=19456,t=2,p=2000"]) {
    await assert.rejects(verify(hashWith(cost)), { kind: "validation", message: /costs too much/ }, cost);
  }
});

test("the costs that other libraries choose are verified, and an endless output matches nothing", async () => {
  for (const cost of ["m=65536,t=2,p=1", "m=102400,t=2,p=8"]) assert.equal(await verify(hashWith(cost)), false);
  assert.equal(await verify(hashWith("m=8,t=1,p=1") + "A".repeat(1_000_000)), false);
});

test("a fixture cannot hold such a hash", async () => {
  const users = [{ id: "slow", email: "slow@example.com", password: TOO_LARGE }];
  const site = await createSite({ "apps/shop/fixtures/core__User.fixture.json": JSON.stringify(users) });
  const { stderr } = await site.run("check");
  assert.match(stderr, /core__User\.fixture\.json: document 1: password: .*costs too much/);
});

test("a text field that holds such a hash cannot become a Password", async () => {
  const keysWith = (type) => doctypeFiles({ Key: doctype({ secret: { type } }) });
  const fixture = JSON.stringify([{ id: "slow", secret: TOO_LARGE }]);
  const site = await prepareSite({ ...keysWith("Text"), "apps/shop/fixtures/Key.fixture.json": fixture });
  site.write({ ...keysWith("Password"), "apps/shop/fixtures/Key.fixture.json": null });
  assert.match((await site.run("migrate", ["--apply"])).stderr, /document "slow": .*costs too much/);
});

test("an account that has such a hash already is refused like any wrong password", async (context) => {
  const site = await prepareSite({});
  await site.addUser("slow@example.com");
  const file = join(scratchFolder(), "backup.jsonl");
  await site.run("backup", [file]);
  const spoil = (line) => (line.includes("slow@example.com") ? line.replace(/\$argon2[^"]+/, () => TOO_LARGE) : line);
  writeFileSync(file, readFileSync(file, "utf8").split("\n").map(spoil).join("\n"));
  assert.equal((await site.run("restore", [file, "--overwrite"])).code, 0);

  const restored = await start(site, { context });
  const slow = await restored.fail("auth.token", "slow@example.com", PASSWORD);
  const wrong = await restored.fail("auth.token", ADMIN, "wrong");
  assert.deepEqual([slow.kind, slow.message], [wrong.kind, wrong.message]);
  assert.match(await restored.settledLog(), /needs a new password/);
});

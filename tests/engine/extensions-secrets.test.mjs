import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { declaring, extension, serveExtensions } from "./extensions-site.mjs";

const shop = await serveExtensions({ config: `[log]\nlevel = "debug"` });
after(() => shop.stop());

// The quote makes its JSON spelling differ from the plain one.
const SECRET = `marzipan"lighthouse`;
const KEYED = declaring({ key: "SECRET", user: "TEXT" });
const assertHidden = (value) => assert.doesNotMatch(JSON.stringify(value), /marzipan|lighthouse/);

beforeEach(async () => {
  await shop.removeAll();
  await shop.save("vault", "return extensionParameters.key.length;", KEYED);
  await shop.call("extensions.configure", "vault", { key: SECRET, user: "shop" });
});

const settings = async () =>
  (await shop.call("extensions.settings", "vault")).map(({ level, values }) => [level, values]);

test("the script gets a secret, and the admin reads only stars", async () => {
  assert.equal(await shop.fire(), SECRET.length);
  assert.deepEqual(await settings(), [["SYSTEM", { key: "****", user: "shop" }]]);
  assertHidden(await shop.call("extensions.list"));
});

test("sending the stars back keeps the secret", async () => {
  await shop.call("extensions.configure", "vault", { key: "****", user: "other" });
  assert.equal(await shop.fire(), SECRET.length);
});

test("declaring a secret as text, or not at all, does not reveal it", async () => {
  for (const metadata of [declaring({ key: "TEXT" }), {}]) {
    await shop.save("vault", "", metadata);
    assertHidden(await settings());
  }
});

test("a secret that a script logs or throws is masked everywhere", async () => {
  const body = `var key = extensionParameters.key;
    console.log(extensionParameters); log.info("key {}", key); throw new Error("bad key " + key);`;
  await shop.save("vault", body, KEYED);
  assert.equal((await shop.server.fail("fire", "PING")).message, "bad key ****");
  const entries = await shop.logged("vault", 3);
  assert.equal(entries[1].message, "key ****");
  assertHidden([entries, shop.server.log()]);
});

test("a trial shows no secret in its log or its result", async () => {
  const source = extension("console.log(extensionParameters.key); return extensionParameters;", KEYED);
  const { log, result } = await shop.call("extensions.trial", "vault", source, "PING", {});
  assert.deepEqual([log[0].message, result], ["****", { key: "****", user: "shop" }]);
});

test("a queued run shows no secret in its last error", async () => {
  await shop.save("vault", "throw 'bad key ' + extensionParameters.key;", { ...KEYED, async: true });
  await shop.fire();
  const run = await shop.run("vault", { state: "retrying" });
  assert.match(run.lastError, /bad key \*{4}/);
  assertHidden([run, shop.server.log()]);
});

// `sslmode` and `sslrootcert` mean what they mean to libpq.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { freePort, startPostgres } from "../support/postgres.mjs";
import { eventually } from "../support/rpc.mjs";
import { copySite, emptyDatabase, refuse, serveDuring } from "./sites.mjs";
import { openSocket } from "./wire.mjs";

let cluster, stranger;
before(async () => ([cluster, stranger] = await Promise.all([1, 2].map(() => startPostgres({ tls: true })))));
after(() => Promise.all([cluster.stop(), stranger.stop()]));

// The cluster takes no plain connections, and its certificate names localhost alone.
function siteAt(host, parameters) {
  const url = Object.assign(new URL(cluster.url), { hostname: host, search: new URLSearchParams(parameters) });
  return copySite("ledger", { database: url.href });
}

const trusting = (sslmode, { rootCertificate }) => ({ sslmode, sslrootcert: rootCertificate });
const complaintOf = async (site) => refuse((await site).run("serve", ["--listen", "127.0.0.1:0"]));

for (const [behaviour, makeSite] of Object.entries({
  "TLS is used by default where the server has it": () => siteAt("127.0.0.1", {}),
  "require encrypts without checking the certificate": () => siteAt("127.0.0.1", { sslmode: "require" }),
  "verify-ca accepts the given authority under any name": () => siteAt("127.0.0.1", trusting("verify-ca", cluster)),
  "verify-full accepts the given authority and its name": () => siteAt("localhost", trusting("verify-full", cluster)),
})) {
  test(behaviour, async (t) => {
    const server = await serveDuring(t, await makeSite());
    assert.ok((await server.call("increment")) > 0);
  });
}

test("notifications between nodes travel over TLS too", async (t) => {
  const site = await siteAt("localhost", trusting("verify-full", cluster));
  const [watcher, writer] = [await serveDuring(t, site), await serveDuring(t, site)];
  const watch = (await openSocket(t, watcher)).start("docs.ledger__Entry.watch");
  await watch.opened();
  await writer.call("record", "encrypted");
  assert.equal((await eventually(() => watch.items()[0])).doc.label, "encrypted");
});

test("verify-full refuses a certificate for another name", async () => {
  assert.match(await complaintOf(siteAt("127.0.0.1", trusting("verify-full", cluster))), /certificate/);
});

test("a certificate from another authority is refused wherever one is checked", async () => {
  const modes = ["require", "verify-ca", "verify-full"].map((mode) => trusting(mode, stranger));
  for (const parameters of [...modes, { sslmode: "verify-full" }]) {
    assert.match(await complaintOf(siteAt("localhost", parameters)), /certificate/, parameters.sslmode);
  }
});

test("require refuses a server without TLS", async () => {
  const database = `${await emptyDatabase("PostgreSQL")}?sslmode=require`;
  assert.match(await complaintOf(copySite("ledger", { database })), /TLS/);
});

test("disable does not encrypt, and the server's refusal is shown", async () => {
  assert.match(await complaintOf(siteAt("localhost", { sslmode: "disable" })), /pg_hba\.conf/);
});

test("a misspelt sslmode, and a missing sslrootcert, are named", async () => {
  assert.match(await complaintOf(siteAt("localhost", { sslmode: "verify_full" })), /sslmode/);
  const missing = { sslmode: "verify-full", sslrootcert: `${cluster.rootCertificate}.missing` };
  assert.match(await complaintOf(siteAt("localhost", missing)), /root\.crt\.missing/);
});

test("a database that cannot be reached stops start-up, without showing its password", async () => {
  const database = `postgres://app:open-sesame@127.0.0.1:${await freePort()}/app`;
  const complaint = await complaintOf(copySite("ledger", { database }));
  assert.match(complaint, /connect/);
  assert.doesNotMatch(complaint, /open-sesame/);
});

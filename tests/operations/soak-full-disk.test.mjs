import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { chmodSync, chownSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import pg from "pg";
import { startPostgres } from "../support/postgres.mjs";
import { scratchFolder } from "../support/site.mjs";
import { assertBalanced } from "./ledger.mjs";
import { copySite, serveDuring } from "./sites.mjs";
import { report, sized } from "./soak.mjs";

const MEGABYTES = sized({ short: 4, long: 32 });
const NOTE_BYTES = 100_000;

/** A small file system of its own, or null where mounting is not allowed. */
function mountSmallDisk(t, megabytes) {
  const folder = scratchFolder();
  if (spawnSync("mount", ["-t", "tmpfs", "-o", `size=${megabytes}m`, "tmpfs", folder]).status !== 0) return null;
  t.after(() => execFileSync("umount", ["--lazy", folder]));
  return { folder, enlarge: () => execFileSync("mount", ["-o", `remount,size=${4 * megabytes}m`, folder]) };
}

/** Stands in for a small disk: the server's files cannot grow past a size. */
async function serveWithFileSizeLimit(t, site) {
  const server = await serveDuring(t, site);
  const limitTo = (bytes) => execFileSync("prlimit", ["--pid", server.pid, `--fsize=${bytes}:`]);
  limitTo(MEGABYTES << 20);
  return { server, enlarge: () => limitTo("unlimited") };
}

/** Writes until the disk is full, makes room, and checks that the same server carries on with nothing lost. */
async function fillAndRecover(t, { server, enlarge }) {
  const acknowledged = [];
  const errors = [];
  for (let round = 0; errors.length < 8; round++) {
    assert.ok(acknowledged.length * NOTE_BYTES < (3 * MEGABYTES + 16) << 20, "the disk never filled");
    const writes = [0, 1, 2, 3].map(async (writer) => {
      const label = `${round}-${writer}`;
      await server.call("record", label, randomBytes(NOTE_BYTES / 2).toString("hex"));
      acknowledged.push(label);
    });
    await Promise.all(writes.map((write) => write.catch((error) => errors.push(error))));
  }
  assert.ok(acknowledged.length > 0, "no write fitted");
  for (const error of errors) assert.match(`${error.kind} ${error.message}`, /^limit .*disk is full/);
  assert.equal(await server.call("docs.ledger__Entry.count"), acknowledged.length);

  enlarge();
  await server.call("record", "afterwards");
  assert.deepEqual(await assertBalanced(server, acknowledged), [...acknowledged, "afterwards"].sort());
  report(t, { "writes kept": acknowledged.length, "writes refused": errors.length, error: errors[0].message });
  return acknowledged;
}

test("a full disk fails the write with a clear error, and leaves SQLite whole", async (t) => {
  const disk = mountSmallDisk(t, MEGABYTES);
  const site = await copySite("ledger", { database: join(disk?.folder ?? scratchFolder(), "site.db") });
  const cramped = disk
    ? { server: await serveDuring(t, site), enlarge: disk.enlarge }
    : await serveWithFileSizeLimit(t, site);
  report(t, { disk: `${disk ? "a tmpfs" : "a file-size limit"} of ${MEGABYTES} MiB` });
  const acknowledged = await fillAndRecover(t, cramped);

  await cramped.server.stop("SIGKILL");
  assert.equal(execFileSync("sqlite3", [site.database, "PRAGMA integrity_check"], { encoding: "utf8" }), "ok\n");
  await assertBalanced(await serveDuring(t, site), acknowledged);
});

test("a full tablespace fails the write with a clear error, and leaves PostgreSQL whole", async (t) => {
  const disk = mountSmallDisk(t, MEGABYTES + 10); // an empty database takes 8 MB
  if (!disk) return t.skip("needs the right to mount a tmpfs");
  const cluster = await startPostgres();
  t.after(() => cluster.stop());
  const client = new pg.Client(cluster.url);
  await client.connect();
  const { uid, gid } = statSync((await client.query("SHOW data_directory")).rows[0].data_directory);
  const location = join(disk.folder, "tablespace");
  chmodSync(disk.folder, 0o755);
  mkdirSync(location);
  chownSync(location, uid, gid);
  await client.query(`CREATE TABLESPACE small LOCATION ${client.escapeLiteral(location)}`);
  await client.query("CREATE DATABASE cramped TABLESPACE small");
  await client.end();

  const site = await copySite("ledger", { database: new URL("/cramped", cluster.url).href });
  await fillAndRecover(t, { server: await serveDuring(t, site), enlarge: disk.enlarge });
});

import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { after, before, describe, test } from "node:test";
import { scratchFolder } from "../support/site.mjs";
import { assertWorks, populate, snapshot, SPECIMEN } from "./archive.mjs";
import { assertBalanced, labelsOf, startWriters } from "./ledger.mjs";
import { ADMIN, copySite, emptyDatabase, refuse, serveDuring, STORES, succeed } from "./sites.mjs";

const newFile = () => join(scratchFolder(), "backup.jsonl");
const siteOn = async (store, name) => copySite(name, { database: await emptyDatabase(store) });

function fileOf(contents) {
  const file = newFile();
  writeFileSync(file, contents);
  return file;
}

for (const store of STORES) {
  describe(`a backup of a running site on ${store}`, () => {
    const file = newFile();
    let source, original, expected, progress;
    before(async () => {
      source = await siteOn(store, "archive");
      original = await populate(source);
      expected = await snapshot(original.admin);
      progress = await succeed(source.run("backup", [file]));
    });
    after(() => original.server.stop());

    /** A site that holds one user of its own. */
    async function occupiedSite() {
      const site = await siteOn(store, "archive");
      await site.addUser("resident@example.com");
      return site;
    }

    async function assertUntouched(t, site) {
      const server = await serveDuring(t, site);
      await server.as("resident@example.com");
      await assert.rejects(server.as(ADMIN), { kind: "unauthenticated" });
    }

    for (const target of STORES) {
      test(`restores everything to ${target}, and shows its progress`, async (t) => {
        const site = await siteOn(target, "archive");
        assert.match(await succeed(site.run("restore", [file])), /archive__Specimen\D+3\b/);
        const server = await serveDuring(t, site);
        assert.deepEqual(await snapshot(await server.as(ADMIN)), expected);
        await assertWorks(server);
      });
    }

    test("shows its progress", () => assert.match(progress, /archive__Specimen\D+3\b/));

    test("is private to its owner, and holds no password or token in the clear", () => {
      assert.equal(statSync(file).mode & 0o077, 0);
      const text = readFileSync(file, "utf8");
      assert.ok(text.includes(SPECIMEN.email));
      for (const secret of [SPECIMEN.password, original.admin.token]) assert.ok(!text.includes(secret));
    });

    test("does not replace an existing file", async () => {
      const precious = fileOf("precious");
      assert.match(await refuse(source.run("backup", [precious])), /exists/);
      assert.equal(readFileSync(precious, "utf8"), "precious");
    });

    test("is not restored under a running server", async () => {
      assert.match(await refuse(source.run("restore", [file, "--overwrite"])), /server/);
    });

    test("is not restored over existing data unasked", async (t) => {
      const site = await occupiedSite();
      assert.match(await refuse(site.run("restore", [file])), /--overwrite/);
      await assertUntouched(t, site);
    });

    test("replaces existing data with --overwrite", async (t) => {
      const site = await occupiedSite();
      await succeed(site.run("restore", [file, "--overwrite"]));
      assert.deepEqual(await snapshot(await (await serveDuring(t, site)).as(ADMIN)), expected);
    });

    test("changes nothing if it is cut short or damaged, even with --overwrite", async (t) => {
      const site = await occupiedSite();
      const lines = readFileSync(file, "utf8").trimEnd().split("\n");
      const row = lines.findIndex((line) => line.includes("Middle"));
      const damaged = [[], lines.slice(0, -1), lines.slice(0, row), lines.toSpliced(row, 1), lines.with(row, "{")];
      for (const kept of damaged) await refuse(site.run("restore", [fileOf(kept.join("\n")), "--overwrite"]));
      await assertUntouched(t, site);
    });
  });

  test(`a backup taken under write load on ${store} is of one moment`, async (t) => {
    const source = await siteOn(store, "ledger");
    const writers = startWriters(await serveDuring(t, source), "entry", 4);
    await writers.reach(100);
    const earlier = [...writers.acknowledged];
    const file = newFile();
    await succeed(source.run("backup", [file]));
    assert.deepEqual((await writers.stop()).unanswered, []);

    const copy = await copySite("ledger");
    await succeed(copy.run("restore", [file]));
    await assertBalanced(await serveDuring(t, copy), earlier);
  });
}

test("a backup keeps the data of fields and doctypes that the site no longer has", async (t) => {
  const source = await copySite("ledger");
  const server = await serveDuring(t, source);
  await server.call("record", "kept", "a note");
  await server.stop();
  source.write({
    "apps/ledger/doctypes/Audit.doctype.ts": null,
    "apps/ledger/doctypes/Entry.doctype.ts": 'export default $doctype({ label: { type: "Data" } });',
  });
  const file = newFile();
  await succeed(source.run("backup", [file]));

  const copy = await siteOn("PostgreSQL", "ledger");
  await succeed(copy.run("restore", [file]));
  const restored = await serveDuring(t, copy);
  assert.deepEqual(await labelsOf(restored, "Audit"), ["kept"]);
  assert.equal((await restored.call("docs.ledger__Entry.get", "E-0000001")).note, "a note");
});

test("a backup of a database that does not exist fails, and creates nothing", async () => {
  const site = await copySite("ledger");
  const file = newFile();
  assert.match(await refuse(site.run("backup", [file])), /site\.db/);
  assert.deepEqual(readdirSync(dirname(file)), []);
  assert.ok(!existsSync(join(site.folder, "data/site.db")));
});

test("restore names a file that is missing, or is no backup", async () => {
  const site = await copySite("ledger");
  assert.match(await refuse(site.run("restore", [newFile()])), /backup\.jsonl/);
  assert.match(await refuse(site.run("restore", [fileOf('{"hello":1}\n')])), /not a .*backup/);
});

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createSite, run, scratchFolder } from "../support/site.mjs";
import { refuse, serveDuring, succeed } from "./sites.mjs";

const item = (fields) => ({
  "apps/shop/doctypes/Item.doctype.js": `export default $doctype(${fields}, {
    permissions: { public: ["read", "create"] },
  });`,
});

async function serveItem(t) {
  const database = join(scratchFolder(), "site.db");
  const site = await createSite(item('{ price: { type: "Float" } }'), { database });
  const server = await serveDuring(t, site);
  const { id } = await server.call("docs.shop__Item.insert", { price: 5 });
  return { site, server, id };
}

test("migrate --apply is refused beside a SQLite server, under any name for the file", async (t) => {
  const { site, server, id } = await serveItem(t);
  site.write(item("{}"));
  const link = join(scratchFolder(), "link.db");
  symlinkSync(site.database, link);
  assert.match(await succeed(site.run("migrate")), /drop column shop__Item\.price/);
  for (const database of [site.database, link]) {
    assert.match(await refuse(run(["migrate", site.folder, "--apply", "--database", database])), /running server/);
  }
  assert.equal((await server.call("docs.shop__Item.get", id)).price, 5);
  await server.stop();
  assert.match(await succeed(site.run("migrate", ["--apply"])), /applied/);
});

test("the name of a column that is gone is never taken for text, in a query or an index", async (t) => {
  const { site, server, id } = await serveItem(t);
  execFileSync("sqlite3", ["-cmd", ".timeout 5000", site.database, "ALTER TABLE shop__Item DROP COLUMN price"]);
  assert.equal((await server.fail("docs.shop__Item.get", id)).kind, "internal");
  await server.stop();
  site.write(item('{ price: { type: "Float", index: true } }'));
  assert.match(await refuse(site.run("migrate", ["--apply"])), /no such column/);
});

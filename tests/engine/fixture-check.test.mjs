import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createSite, scratchFolder } from "../support/site.mjs";
import { prepareSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const DOCTYPES = doctypeFiles({
  Desk: doctype({
    code: { type: "Text", unique: true, required: true },
    twin: { type: "Reference", reference: "Desk", unique: true },
    drawers: { type: "Reference Table", reference: "Drawer" },
  }),
  Drawer: doctype({ parent: { type: "Reference", reference: "Desk" }, label: { type: "Text", required: true } }),
});
const desks = (documents) => ({ "apps/shop/fixtures/Desk.fixture.json": JSON.stringify(documents) });

test("check and serve list every fixture that cannot be stored, with its file and field", async () => {
  const site = await createSite({
    ...DOCTYPES,
    ...desks([
      { id: "1", code: "A", twin: "5" },
      { id: "2", code: "A" },
      { id: "3" },
      { id: "4", code: "D", twin: "5" },
      { id: "5", code: "E", drawers: [{}] },
    ]),
  });
  for (const [command, ...args] of [["check"], ["serve", "--listen", "127.0.0.1:0"]]) {
    const { code, stderr } = await site.run(command, args);
    assert.equal(code, 1, command);
    assert.match(stderr, /Desk\.fixture\.json: document 2: .*code: expected a unique value/);
    assert.match(stderr, /Desk\.fixture\.json: document 3: .*code: expected a value/);
    assert.match(stderr, /Desk\.fixture\.json: document 4: .*twin: expected a unique value/);
    assert.match(stderr, /Desk\.fixture\.json: document 5, drawers\[0\]: .*label: expected a value/);
  }
});

test("a reference that leads nowhere fails check while there is no database, and none is made", async () => {
  const database = join(scratchFolder(), "site.db");
  const site = await createSite({ ...DOCTYPES, ...desks([{ id: "1", code: "A", twin: "gone" }]) }, { database });
  const { code, stderr } = await site.run("check");
  assert.equal(code, 1);
  assert.match(stderr, /Desk\.fixture\.json: document 1: .*twin: .*"gone"/);
  assert.equal(existsSync(database), false);
});

test("a reference to a document that only the database has is a warning", async (context) => {
  const site = await prepareSite({ ...DOCTYPES, ...desks([{ id: "old", code: "A" }]) });
  site.write(desks([{ id: "new", code: "B", twin: "old" }]));
  const { code, stderr } = await site.run("check");
  assert.equal(code, 0, stderr);
  assert.match(stderr, /document 1: .*twin: .*unless the database has it/);
  const { admin } = await start(site, { context });
  assert.equal((await admin.docs("Desk").get("new")).twin, "old");
});

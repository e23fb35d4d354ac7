import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { root, run } from "../support/site.mjs";

test("the object reference is what the doc comments give", async () => {
  const { stdout } = await run(["reference"]);
  assert.match(stdout, /## Dictionary/);
  const hint = "run `server-methods reference > docs/objects.md`";
  assert.equal(readFileSync(join(root, "docs/objects.md"), "utf8"), stdout, hint);
});

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { run } from "../support/site.mjs";
import { typeErrors } from "../support/type-check.mjs";
import { copyDemo } from "./box-office.mjs";

const site = await copyDemo();
const generated = await run(["types", site.folder]);
assert.equal(generated.code, 0, generated.stderr);

test("`check` has nothing to say against the demo", async () => {
  const { code, stderr } = await run(["check", site.folder]);
  assert.equal(code, 0, stderr);
  assert.doesNotMatch(stderr, /warn/i);
});

const projects = [
  ["scripts", "tsconfig.json", "apps/boxoffice/wrong.ts", `$app.doctype("boxoffice__Show").insert({ title: 1 });`],
  ["page", "tsconfig.page.json", "public/wrong.js", `ServerMethods.reservations.cancel(1);`],
];

// The planted mistake shows that the check passes on real types, and not on `any`.
for (const [part, config, path, mistake] of projects) {
  test(`strict tsc finds a planted mistake in the ${part}, and nothing else`, () => {
    site.write({ [path]: mistake });
    const errors = typeErrors(join(site.folder, config));
    const files = errors.match(/^.*error TS\d+/gm) ?? [];
    assert.ok(files.length > 0, "the mistake should not compile");
    assert.ok(files.every((line) => line.includes(path)), errors);
  });
}

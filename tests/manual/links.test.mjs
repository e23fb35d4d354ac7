import assert from "node:assert/strict";
import { existsSync, readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { root } from "../support/site.mjs";
import { anchors, localLinks } from "./markdown.mjs";

const manual = readdirSync(join(root, "docs")).filter((name) => name.endsWith(".md")).map((name) => `docs/${name}`);

function isBroken(page, link) {
  const [path, anchor] = link.split("#");
  const target = path ? join(dirname(page), path) : page;
  if (!existsSync(join(root, target))) return true;
  return Boolean(anchor) && target.endsWith(".md") && !anchors(target).includes(anchor);
}

test("every link in the manual leads to a file, and to a heading where it names one", () => {
  const broken = ["README.md", "www/demo/README.md", ...manual].flatMap((page) =>
    localLinks(page).filter((link) => isBroken(page, link)).map((link) => `${page}: ${link}`),
  );
  assert.deepEqual(broken, []);
});

test("the README lists every page of the manual", () => {
  const listed = localLinks("README.md");
  assert.deepEqual(manual.filter((page) => !listed.includes(page)), []);
});

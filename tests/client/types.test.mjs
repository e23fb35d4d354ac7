// Compiles the files under types/ against what `server-methods types` writes for the site.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import ts from "typescript";
import { root } from "../support/site.mjs";
import { createLab } from "./lab.mjs";

// A handler's types follow the order of its parameters, which the declarations learn from the site's methods.
const site = await createLab({
  "apps/lab/methods/orderings.js": `const any = $t.any();
    export const fixed = $method({ params: { count: any, at: any, order: any, note: any } }, () => {});
    export const variadic = $method({ params: { first: any, others: $t.rest(any) } }, () => {});`,
});
const { code, stderr } = await site.run("types");
assert.equal(code, 0, stderr);
const generated = (name) => join(site.folder, "types", name);

function compile(file, declarations, lib) {
  const { options } = ts.convertCompilerOptionsFromJson({
    strict: true,
    noEmit: true,
    target: "es2023",
    module: "preserve",
    allowImportingTsExtensions: true,
    types: [],
    lib,
    paths: { "server-methods": [join(root, "client/dist/index.d.ts")] },
  });
  const program = ts.createProgram([join(root, "tests/client/types", file), generated(declarations)], options);
  return ts.formatDiagnostics(ts.getPreEmitDiagnostics(program), ts.createCompilerHost(options));
}

test("right calls from a page compile in every form, and wrong ones do not", () => {
  assert.equal(compile("page.ts", "client.d.ts", ["es2023", "dom"]), "");
});

test("a page with a script tag gets typed globals", () => {
  assert.equal(compile("script-tag.ts", "client.d.ts", ["es2023", "dom"]), "");
});

test("scripts get their types from $t and the doctypes, and wrong ones do not compile", () => {
  assert.equal(compile("scripts.ts", "scripts.d.ts", ["es2023"]), "");
});

test("the comments of methods and fields reach the declarations", () => {
  const text = readFileSync(generated("client.d.ts"), "utf8");
  assert.match(text, /\/\*\*\s+(\* )?Adds two numbers\./);
  assert.match(text, /\/\*\*[^/]*What the note is about\./);
});

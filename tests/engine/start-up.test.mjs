import assert from "node:assert/strict";
import { test } from "node:test";
import { createSite } from "../support/site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const methodsFile = (text) => ({ "apps/shop/methods/index.ts": text });
const order = (...definition) => doctypeFiles({ Order: doctype(...definition) });
const extendFile = (body) => ({ "apps/shop/scripts/shop.extend.js": `export default $extend((ctx) => { ${body} });` });
const fixture = (text) => ({ ...order({ seats: { type: "Integer" } }), "apps/shop/fixtures/Order.fixture.json": text });
const VOID = "$method({}, () => {})";
const takes = (params) => `$method({ params: { ${params} } }, () => {})`;

// What is wrong, the site, and what the message must hold.
const BROKEN_SITES = [
  ["a syntax error", methodsFile("type A = 1;\n\nconst a: A = ;"), /apps\/shop\/methods\/index\.ts:3:14/],
  ["a throw while loading", methodsFile('type A = 1;\n\nthrow new Error("No till");'), /No till/, /index\.ts:3/],
  ["an import that is not there", methodsFile('import "./absent";'), /absent/, /index\.ts/],
  ["an import of a package", methodsFile('import "node:fs";'), /node:fs/, /index\.ts/],
  ["a script that never ends loading", methodsFile("for (;;);"), /index\.ts/],
  ["a parameter that is no type", methodsFile(`export const add = ${takes('seats: "int"')};`), /seats/, /index\.ts/],
  [
    "a rest parameter that is not last",
    methodsFile(`export const add = ${takes("a: $t.rest($t.int()), b: $t.int()")};`),
    /rest/,
  ],
  ["an unknown access", methodsFile('export const add = $method({ access: "pubic" }, () => {});'), /access/],
  ["a misspelt method option", methodsFile('export const add = $method({ acess: ["Clerk"] }, () => {});'), /acess/],
  [
    "two overloads that no value could tell apart",
    methodsFile(`export const twin = [${takes("a: $t.int()")}, ${takes("b: $t.int()")}];`),
    /twin/,
    /overload/,
  ],
  [
    "one method defined by two apps",
    { ...methodsFile(`export const twin = ${VOID};`), "apps/bar/methods/index.js": `export const twin = ${VOID};` },
    /twin/,
  ],
  ...["then", "sync", "with", "onValidationError", "onCallServerError"].map((name) => [
    `a method named ${name}`,
    methodsFile(`const method = ${VOID}; export { method as ${name} };`),
    new RegExp(`\\b${name}\\b`),
  ]),
  ["a method in a reserved namespace", { "apps/shop/methods/auth.js": `export const spy = ${VOID};` }, /auth/],
  ["an unknown field type", order({ total: { type: "Curency" } }), /Order\.doctype\.js:1/, /"total"/, /"Currency"/],
  ["a field named like a standard one", order({ owner: { type: "Text" } }), /owner/],
  ["a reference to no doctype", order({ show: { type: "Reference", reference: "shop__Show" } }), /shop__Show/],
  ["a Select with no options", order({ tier: { type: "Select" } }), /tier/, /options/],
  ["a default of the wrong type", order({ seats: { type: "Integer", default: "many" } }), /seats/, /default/],
  ["an unknown on_delete", order({ next: { type: "Reference", reference: "Order", on_delete: "DROP" } }), /DROP/],
  [
    "a child doctype with no parent field",
    { ...order({ lines: { type: "Reference Table", reference: "Line" } }), ...doctypeFiles({ Line: doctype({}) }) },
    /parent/,
  ],
  ["an unknown permission", order({}, { permissions: { Clerk: ["raed"] } }), /raed/],
  ["a naming series with an unknown field", order({}, { naming_series: "{{absent}}-{###}" }), /absent/],
  ["an unknown event", order({}, {}, { after_isnert: () => {} }), /after_isnert/, /after_insert/],
  ["a doctype file with no doctype", doctypeFiles({ Order: "export default 5;" }), /Order\.doctype\.js/, /\$doctype/],
  ["a hook on no doctype", extendFile('ctx.on("Absent", "after_save", () => {});'), /Absent/, /shop\.extend\.js/],
  ["a route on a reserved path", extendFile('ctx.bxo.post("/rpc", () => 1);'), /\/rpc/, /shop\.extend\.js/],
  ["a job file with no job", { "apps/shop/background/mail.js": "export default 5;" }, /mail\.js/, /\$background/],
  ["a fixture that is not JSON", fixture('[\n{"id": oops}]'), /Order\.fixture\.json/, /(line |:)2/],
  ["a fixture with no id", fixture('[{"seats": 1}]'), /Order\.fixture\.json/, /\bid\b/],
  ["a fixture with a wrong value", fixture('[{"id": "a", "seats": "two"}]'), /Order\.fixture\.json/, /seats/],
];

for (const [fault, files, ...patterns] of BROKEN_SITES) {
  test(`${fault} stops start-up, and is named`, async () => {
    const site = await createSite({ "server-methods.toml": "[limits]\nscript_seconds = 2", ...files });
    const started = site.serve().then((server) => server.stop());
    await assert.rejects(started, ({ message }) => patterns.every((pattern) => (assert.match(message, pattern), true)));
  });
}

test("display options are accepted in silence, and an unknown option gets a warning", async () => {
  const field = { type: "Text", in_list_view: 1, no_copy: 1, requird: 1 };
  const server = await (await createSite(order({ title: field }, { search_fields: "title" }))).serve();
  await server.stop();
  assert.match(server.log(), /requird/);
  assert.doesNotMatch(server.log(), /in_list_view|no_copy|search_fields/);
});

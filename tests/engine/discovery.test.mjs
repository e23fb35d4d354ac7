/* global $method, $t */
import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { test } from "node:test";
import Ajv from "ajv";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, methods } from "./sources.mjs";

const { openrpcDocument } = createRequire(import.meta.url)("@open-rpc/meta-schema");
const { jsonSchema } = createRequire(import.meta.url)("@json-schema-tools/meta-schema");

const server = await openSite({
  ...doctypeFiles({ Ledger: doctype({ day: { type: "Date", required: 1 }, paid: { type: "Check" } }) }),
  "apps/shop/methods/index.js": methods({
    book: () =>
      $method(
        {
          doc: "Books seats.",
          access: "public",
          params: {
            order: $t.object({ seats: $t.int().min(1).max(8), email: $t.string().email().nullable().optional() }),
            tier: $t.enum(["stalls", "box"]).doc("Where to sit.").optional(),
          },
          returns: $t.object({ at: $t.datetime(), code: $t.bytes(), serial: $t.bigint(), rest: $t.record($t.any()) }),
        },
        () => {},
      ),
    size: () => [
      $method({ params: { text: $t.string() }, returns: $t.int() }, (text) => text.length),
      $method({ params: { first: $t.bool(), others: $t.rest($t.double()) }, returns: $t.int() }, () => 0),
    ],
    closeTill: () => $method({ access: ["Clerk"] }, () => {}),
  }),
});
const manifest = async (caller) => (await caller.request("/server-methods/manifest")).json();
const names = ({ methods }) => methods.map((method) => method.name);
const ajv = () => new Ajv({ strict: false, validateSchema: false, validateFormats: false });

test("rpc.discover passes the OpenRPC meta-schema", async () => {
  // The meta-schema spells the address of JSON Schema's own both with and without its last slash.
  const renamed = (schema) =>
    JSON.parse(JSON.stringify(schema).replace(/meta\.json-schema\.tools\/?/g, "example.com/a"));
  const validate = ajv().addSchema(renamed(jsonSchema)).compile(renamed(openrpcDocument));
  for (const caller of [server, server.admin]) {
    assert.ok(validate(await caller.call("rpc.discover")), JSON.stringify(validate.errors, null, 1));
  }
  assert.equal(validate({ openrpc: "1.3.2", methods: [{}] }), false);
});

test("rpc.discover names each method once, overloaded or not, and each parameter once", async () => {
  const document = await server.admin.call("rpc.discover");
  for (const list of [names(document), ...document.methods.map(({ params }) => params.map(({ name }) => name))]) {
    assert.deepEqual(list, [...new Set(list)]);
  }
  assert.ok(names(document).includes("size"));
});

test("the schemas of rpc.discover describe what the method takes", async () => {
  const book = (await server.call("rpc.discover")).methods.find(({ name }) => name === "book");
  const [order, tier] = book.params;
  assert.match(JSON.stringify(book), /Books seats\..*Where to sit\.|Where to sit\..*Books seats\./);
  assert.deepEqual([order.required, Boolean(tier.required)], [true, false]);
  const values = [{ seats: 8 }, { seats: 1, email: null }, { seats: 9 }, { seats: 1.5 }, {}, { seats: 1, row: 1 }];
  const validate = ajv().compile(order.schema);
  assert.deepEqual(
    values.filter((value) => validate(value)),
    values.slice(0, 2),
  );
});

test("a caller is told only of the methods that they may know of", async () => {
  const secret = ["closeTill", "docs.shop__Ledger.get", "docs.core__User.insert"];
  for (const describe of [manifest, (caller) => caller.call("rpc.discover")]) {
    const [open, all] = [names(await describe(server)), names(await describe(server.admin))];
    assert.ok(open.includes("book") && open.includes("size"));
    assert.deepEqual(
      secret.filter((name) => open.includes(name) || !all.includes(name)),
      [],
    );
  }
});

test("the manifest has an ETag that differs by what the caller may see", async () => {
  const etag = (await server.request("/server-methods/manifest")).headers.get("etag");
  const again = (caller) => caller.request("/server-methods/manifest", { headers: { "if-none-match": etag } });
  assert.deepEqual([(await again(server)).status, (await again(server.admin)).status], [304, 200]);
});

test("a call may carry the signature that the manifest gives", async () => {
  const { signature } = (await manifest(server)).methods.find(({ name }) => name === "size").overloads[0];
  const reply = await server.admin.send({
    jsonrpc: "2.0",
    id: 1,
    method: "size",
    params: ["abc"],
    meta: { signature },
  });
  assert.equal(reply.result, 3);
});

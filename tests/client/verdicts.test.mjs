// The wasm client and the server must agree on every value. The server is asked by plain JSON-RPC.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { inspect } from "node:util";
import { seeded } from "../support/random.mjs";
import { createSite } from "../support/site.mjs";
import { createClient } from "./package.mjs";
import { randomType } from "./random-values.mjs";
import { VERDICTS } from "./verdict-table.mjs";

const random = seeded(20);
const randomTypes = Array.from({ length: 80 }, () => randomType(random));
const sources = [...Object.keys(VERDICTS), ...randomTypes.map((type) => type.source)];
const methodFor = (source) => `echo${sources.indexOf(source)}`;
const echoMethod = (source, index) =>
  `export const echo${index} = $method(
    { access: "public", params: { value: ${source} }, returns: ${source} }, (value) => value);`;

const OVERLOADS = [
  "{}",
  "{ a: $t.int() }",
  "{ a: $t.double() }",
  "{ a: $t.any() }",
  "{ a: $t.string(), b: $t.bool().optional() }",
  '{ a: $t.enum(["a"]), b: $t.int() }',
  "{ a: $t.array($t.int()), b: $t.any() }",
  "{ a: $t.int(), b: $t.rest($t.double()) }",
];
const overload = (params, index) =>
  `$method({ access: "public", params: ${params}, returns: $t.int() }, () => ${index})`;

const site = await createSite({
  "apps/lab/methods/index.js": [...sources.map(echoMethod), `export const pick = [${OVERLOADS.map(overload)}];`].join(
    "\n",
  ),
});
const server = await site.serve();
const client = await createClient({ url: server.url, transport: "http" });
after(() => server.stop("SIGKILL"));

function onWire(value) {
  if (typeof value === "bigint") return String(value);
  if (value instanceof Date) return value.toISOString();
  if (value instanceof Uint8Array) return Buffer.from(value).toString("base64");
  if (Array.isArray(value)) return value.map(onWire);
  if (value === null || typeof value !== "object") return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, onWire(item)]));
}

const askServer = (method, args) => server.send({ jsonrpc: "2.0", id: 1, method, params: onWire(args) });
const paths = (issues = []) => issues.map((issue) => issue.path).sort();

for (const [source, { good, bad, unsendable = [] }] of Object.entries(VERDICTS)) {
  test(`both sides agree on ${source}`, async () => {
    const method = methodFor(source);
    for (const value of good) assert.deepEqual(await client[method](value), value);
    for (const value of [...bad, ...unsendable]) {
      assert.notDeepEqual(client.$check(method, [value]), [], `the client accepts ${inspect(value)}`);
    }
    for (const value of bad) {
      const { error } = await askServer(method, [value]);
      assert.match(error?.data.kind ?? "accepted", /^(validation|limit)$/, `the server on ${inspect(value)}`);
    }
  });
}

test("both sides find the same issues in random values of random types, and the rest come back equal", async () => {
  const seen = { accepted: 0, refused: 0 };
  for (const { source, make } of randomTypes) {
    const method = methodFor(source);
    const compare = async (value) => {
      const issues = client.$check(method, [value]);
      const { error } = await askServer(method, [value]);
      const label = `${source} on ${inspect(value, { depth: 5 })}: ${error?.message}`;
      assert.deepEqual(
        [error?.data.kind, paths(error?.data.issues)],
        [issues[0] && "validation", paths(issues)],
        label,
      );
      if (!error) assert.deepEqual(await client[method](value), value, label);
      seen[error ? "refused" : "accepted"]++;
    };
    await Promise.all(Array.from({ length: 20 }, () => compare(make())));
  }
  assert.ok(seen.accepted > 400 && seen.refused > 400, inspect(seen));
});

test("both sides choose the same overload for random arguments, or give the same issues", async () => {
  const chosen = new Set();
  for (let round = 0; round < 400; round++) {
    const args = Array.from({ length: random.below(4) }, () => random.pick([1, 1.5, "a", "b", true, null, [1], [1.5]]));
    const { result, error } = await askServer("pick", args);
    assert.deepEqual(
      await client.pick(...args).catch(({ issues }) => issues),
      result ?? error.data.issues,
      inspect(args),
    );
    if (!error) chosen.add(result);
  }
  assert.equal(chosen.size, OVERLOADS.length);
});

test("nesting gets one verdict at every depth around the limit", async () => {
  const method = methodFor("$t.any()");
  for (let depth = 58; depth < 68; depth++) {
    const value = JSON.parse("[".repeat(depth) + "]".repeat(depth));
    const accepted = client.$check(method, [value]).length === 0;
    assert.equal("result" in (await askServer(method, [value])), accepted, `at depth ${depth}`);
    if (accepted) assert.deepEqual(await Promise.all([client[method](value), client[method](1)]), [value, 1]);
  }
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { seeded } from "../support/random.mjs";
import { SPECIMEN } from "./archive.mjs";
import { request } from "./ledger.mjs";
import { mutate } from "./mutation.mjs";
import { ADMIN, copySite, emptyDatabase, serveDuring, STORES } from "./sites.mjs";
import { report, sized } from "./soak.mjs";

const { requests: REQUESTS, seconds: SECONDS } = sized({
  short: { requests: 1500, seconds: 30 },
  long: { requests: 1_000_000, seconds: 75 },
});
const SEED = Number(process.env.FUZZ_SEED ?? 1);
const EXPECTED_KINDS = ["validation", "not_found", "conflict", "limit", "outdated", "forbidden"];

const TYPED_METHODS = `
const echo = (type) => $method({ readOnly: true, params: { value: type }, returns: type }, (value) => value);
export const scalars = echo($t.object({
  text: $t.string().min(1).max(20), email: $t.string().email(), flag: $t.bool(), count: $t.int().min(0),
  ratio: $t.double(), big: $t.bigint(), when: $t.datetime(), blob: $t.bytes(), size: $t.enum(["S", "M"]),
}));
export const nested = echo($t.array($t.record($t.object({ note: $t.string().nullable().optional(), more: $t.any() }))));
export const either = [echo($t.int()), echo($t.double()), echo($t.array($t.string()))];
export const sum = $method({ params: { terms: $t.rest($t.int()) }, returns: $t.int() }, (...terms) => terms.length);
`;

const scalars = { text: "a", email: "a@example.com", flag: true, count: 1, ratio: 0.5, size: "S" };
const encoded = { big: "12815844532926915242", when: SPECIMEN.datetime, blob: "AAEC" };
// Without the unique field, which would stop all but one insert, and the password, which is slow to hash.
const specimen = { ...SPECIMEN, data: null, password: null };
const where = [
  ["text", "LIKE", "Q%"],
  ["integer", "IN", [1, 2]],
  ["currency", ">=", 1.5],
  ["date", "<", SPECIMEN.date],
  ["datetime", "!=", SPECIMEN.datetime],
];
const CORPUS = [
  request("typed.scalars", { ...scalars, ...encoded }),
  request("typed.nested", [{ first: { note: null, more: [1, { a: "b" }] } }, {}]),
  { ...request("typed.either"), params: { value: ["a"] } },
  { ...request("typed.sum", 1, 2, 3), meta: { key: "key" } },
  [request("typed.either", 1), { jsonrpc: "2.0", method: "typed.sum" }, { ...request("typed.either", 1.5), id: "b" }],
  request("docs.archive__Specimen.insert", specimen),
  request("docs.archive__Specimen.update", "SP-0001", specimen),
  request("docs.archive__Specimen.get", "SP-0001"),
  request("docs.archive__Specimen.select", { where, sort: "-float", limit: 5, page: 1, fields: ["text"] }),
];

/** Resolves to the outcomes of the calls in a body; each must be a result, or an error that blames the caller. */
async function outcomesOf(admin, body) {
  const response = await admin.post(body);
  const text = await response.text();
  if (response.status === 204) return ["no reply due"];
  const context = `sent ${JSON.stringify(body.toString("latin1").slice(0, 2000))}\ngot ${text.slice(0, 500)}`;
  assert.equal(response.status, 200, context);
  return [JSON.parse(text)].flat().map((reply) => {
    assert.ok(reply.jsonrpc === "2.0" && "id" in reply && "result" in reply !== "error" in reply, context);
    if (!reply.error) return "result";
    assert.ok(EXPECTED_KINDS.includes(reply.error.data.kind), context);
    return reply.error.code === -32700 ? "parse error" : reply.error.data.kind;
  });
}

for (const [index, store] of STORES.entries()) {
  test(`damaged requests cause no panic and no internal error on ${store}`, async (t) => {
    const files = { "apps/archive/methods/typed.ts": TYPED_METHODS };
    const site = await copySite("archive", { files, database: await emptyDatabase(store) });
    await site.addUser(ADMIN, ["System Admin"]);
    const server = await serveDuring(t, site);
    const admin = await server.as(ADMIN);
    for (const message of CORPUS) {
      const outcomes = await outcomesOf(admin, Buffer.from(JSON.stringify(message)));
      assert.deepEqual(new Set(outcomes), new Set(["result"]), JSON.stringify(message));
    }

    const random = seeded(SEED * STORES.length + index);
    const deadline = Date.now() + SECONDS * 1000;
    const tally = {};
    let sent = 0;
    const sendUntilDone = async () => {
      while (sent < REQUESTS && Date.now() < deadline && !t.signal.aborted) {
        sent++;
        const outcomes = await outcomesOf(admin, mutate(random.pick(CORPUS), random));
        for (const outcome of outcomes) tally[outcome] = (tally[outcome] ?? 0) + 1;
      }
    };
    await Promise.all(Array.from({ length: 4 }, sendUntilDone));

    assert.doesNotMatch(server.log(), /panicked/);
    for (const outcome of ["result", "validation", "parse error"]) assert.ok(tally[outcome], `no ${outcome} was seen`);
    assert.equal(await admin.call("typed.sum", 1, 2), 2);
    report(t, { seed: SEED, requests: sent, outcomes: JSON.stringify(tally) });
  });
}

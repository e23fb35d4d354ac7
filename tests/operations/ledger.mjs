// Writes to the ledger site, and checks that its books agree.
import assert from "node:assert/strict";
import { eventually } from "../support/rpc.mjs";

export const request = (method, ...params) => ({ jsonrpc: "2.0", id: 1, method, params });
export const batchOf = (count, make) => Array.from({ length: count }, (_, id) => ({ ...make(id), id }));

/** An extension that makes the method `greet` return `text`. */
export const greeting = (text) => `
function getScriptMetadata() { return { displayName: "Greeting", async: false, events: ["GREETING"] }; }
function executeScript() { return "${text}"; }`;

/** Records an entry under its label as `meta.key`, so that it is safe to repeat. */
export const recordOnce = (server, label) => server.send({ ...request("record", label), meta: { key: label } });

/** Keeps several writers busy until `stop()`, or until the server is gone. */
export function startWriters(server, prefix, writers = 8) {
  const acknowledged = [];
  const unanswered = [];
  const errors = [];
  let stopping = false;
  const running = Array.from({ length: writers }, async (_, writer) => {
    for (let serial = 0; !stopping && serial < 5000; serial++) {
      const label = `${prefix}-${writer}-${serial}`;
      const reply = await recordOnce(server, label).catch(() => null);
      if (!reply) return unanswered.push(label);
      if (reply.error) return errors.push(reply.error);
      acknowledged.push(label);
    }
  });
  return {
    acknowledged,
    reach: (count) => eventually(() => acknowledged.length >= count || errors.length > 0, 90_000),
    async stop() {
      stopping = true;
      await Promise.all(running);
      assert.deepEqual(errors, []);
      return { acknowledged, unanswered };
    },
  };
}

export async function labelsOf(server, doctype) {
  const labels = [];
  for (let page = 1; ; page++) {
    const query = { fields: ["label"], limit: 1000, page, count: false };
    const { docs } = await server.call(`docs.ledger__${doctype}.select`, query);
    labels.push(...docs.map((doc) => doc.label));
    if (docs.length < query.limit) return labels.sort();
  }
}

/** Every label is an entry, and every entry has its hook's audit and its job's receipt, once each. */
export async function assertBalanced(server, labels) {
  const entries = await labelsOf(server, "Entry");
  const stored = new Set(entries);
  const lost = labels.filter((label) => !stored.has(label));
  assert.deepEqual(lost, [], "acknowledged writes are missing");
  assert.deepEqual(await labelsOf(server, "Audit"), entries, "documents were parted from their hooks' writes");
  await eventually(async () => (await server.call("docs.ledger__Receipt.count")) >= entries.length, 90_000);
  assert.deepEqual(await labelsOf(server, "Receipt"), entries, "jobs were lost, or their writes doubled");
  return entries;
}

// Runs alone: it measures the server's capacity, and then takes the whole machine.
import assert from "node:assert/strict";
import { Agent } from "node:http";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { batchOf, request } from "./ledger.mjs";
import { serveLedger } from "./sites.mjs";
import { report, residentMegabytes, sized } from "./soak.mjs";
import { exchange, JSON_TYPE } from "./wire.mjs";

const SECONDS = sized({ short: 6, long: 60 });
const BATCH = 20;
// With this much in each call, a server that queued what it cannot serve would grow by about 10 MB a second.
const BALLAST = "x".repeat(8000);
const BODY = JSON.stringify(batchOf(BATCH, () => request("incrementSlowly", BALLAST)));
// Each connection has buffers of its own, so their number is held steady. There are more than calls may be in flight.
const CONNECTIONS = 128;
const agent = new Agent({ keepAlive: true, maxSockets: CONNECTIONS, scheduling: "fifo" });

const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** Sends one batch, and counts its outcomes in `tally`. */
async function offer(server, tally) {
  const { body } = await exchange(server, "/rpc", { method: "POST", headers: JSON_TYPE, body: BODY, agent });
  const reply = JSON.parse(body);
  for (const { error } of Array.isArray(reply) ? reply : Array(BATCH).fill(reply)) {
    const outcome = error?.data.kind ?? "served";
    tally[outcome] = (tally[outcome] ?? 0) + 1;
  }
}

/** Calls per second when one batch is always waiting; all of them must be served. */
async function measureCapacity(server) {
  const tally = {};
  const start = performance.now();
  for (let batch = 0; batch < 10; batch++) await offer(server, tally);
  assert.deepEqual(tally, { served: 10 * BATCH });
  return Math.round((tally.served * 1000) / (performance.now() - start));
}

test("ten times the load that the server can serve brings refusals, flat memory, and recovery", async (t) => {
  const server = await serveLedger(t, { limits: { calls: 100 } });
  await measureCapacity(server);
  const capacity = await measureCapacity(server);

  const tally = {};
  await Promise.all(Array.from({ length: CONNECTIONS }, () => offer(server, tally)));
  const pending = [];
  const memory = [];
  const batchesPerSecond = Math.ceil((10 * capacity) / BATCH);
  const start = performance.now();
  for (let batch = 0; batch < SECONDS * batchesPerSecond; batch++) {
    const early = start + (batch * 1000) / batchesPerSecond - performance.now();
    if (early > 0) await sleep(early);
    pending.push(offer(server, tally));
    if (batch % batchesPerSecond === batchesPerSecond - 1) memory.push(residentMegabytes(server));
  }
  const offered = Math.round((pending.length * BATCH * 1000) / (performance.now() - start));
  assert.equal((await server.request("/server-methods/health")).status, 200);
  await Promise.all(pending);

  assert.deepEqual(Object.keys(tally).sort(), ["limit", "served"]);
  // In the first third, threads and buffers are still growing to their working size.
  const third = Math.ceil(memory.length / 3);
  const [middle, late] = [median(memory.slice(third, -third)), median(memory.slice(-third))];
  assert.ok(late - middle < 32, `megabytes, second by second: ${memory}`);

  const recovered = await measureCapacity(server);
  const { value } = await server.call("docs.ledger__Counter.get", "main");
  assert.equal(value, tally.served + 3 * 10 * BATCH, "a refused call wrote, or a served one did not");

  report(t, {
    seconds: SECONDS,
    "calls a second: served before, offered, served afterwards": [capacity, offered, recovered].join(", "),
    "calls served, refused": `${tally.served}, ${tally.limit}`,
    "resident megabytes: middle third, last third, peak": [middle, late, Math.max(...memory)].join(", "),
  });
});

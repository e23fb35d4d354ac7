import assert from "node:assert/strict";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { setFlagsFromString } from "node:v8";
import { runInNewContext } from "node:vm";
import { createLab, TRANSPORTS } from "./lab.mjs";
import { clientFor } from "./package.mjs";

setFlagsFromString("--expose-gc");
const collectGarbage = runInNewContext("gc");

// The harness keeps the server's log in this heap, so the log is kept short.
const server = await (await createLab()).serve({ env: { SERVER_METHODS_LOG_LEVEL: "error" } });
after(() => server.stop("SIGKILL"));

// One signal outlives all calls, as a page's would: a listener left on it is a leak.
const { signal } = new AbortController();

const MIX = [
  ["ok", (client) => client.add(1, 2)],
  ["ok", (client) => client.echoRich({ at: new Date(), data: new Uint8Array(8), totals: { a: [1n] } })],
  ["ok", (client) => new Promise((resolve) => client.nothing(resolve))],
  ["ok", (client) => client.add.with({ signal, timeout: 600_000 })(1, 2)],
  ["validation", (client) => client.add(1, "2")],
  ["validation", (client) => client.orders.total({ items: [{ price: -1 }] })],
  ["validation", (client) => client.describe(new Map())],
  ["application", (client) => client.refuse("no")],
  ["unauthenticated", (client) => client.whoami()],
  ["cancelled", (client) => client.add.with({ signal: AbortSignal.abort() })(1, 2)],
];

async function callMany(client, count) {
  const round = Array.from({ length: 10 }, () => MIX).flat();
  for (let made = 0; made < count; made += round.length) {
    const outcomes = round.map(([, call]) =>
      call(client).then(
        () => "ok",
        (exception) => exception.kind,
      ),
    );
    assert.deepEqual(
      await Promise.all(outcomes),
      round.map(([outcome]) => outcome),
    );
    for await (const index of client.streams.count(3)) if (index === made % 3) break;
  }
}

async function measure(client) {
  // Finalizers run in a later turn than the collection that frees their objects.
  for (let pass = 0; pass < 3; pass++) {
    collectGarbage();
    await sleep(50);
  }
  return { wasm: client.$memory(), heap: process.memoryUsage().heapUsed };
}

for (const transport of TRANSPORTS) {
  test(`wasm memory and the heap are flat over 100,000 mixed calls, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: server.url, transport });
    await callMany(client, 10_000);
    const before = await measure(client);
    await callMany(client, 100_000);
    const { wasm, heap } = await measure(client);
    context.diagnostic(`wasm ${before.wasm} to ${wasm} bytes, heap ${before.heap} to ${heap} bytes`);
    assert.ok(wasm - before.wasm <= 2 ** 16, "wasm memory grows by at most one page");
    assert.ok(heap - before.heap < 1_500_000, "the heap grows by less than one small object per call");
  });
}

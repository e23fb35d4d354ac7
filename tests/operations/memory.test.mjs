// `limits.buffered_bytes` bounds what callers can make the server hold, measured as resident memory.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { before, describe, test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { fillHoard, INPUTS, TRANSPORT_INPUTS, UNFINISHED } from "./memory-inputs.mjs";
import { copySite, emptyDatabase, serveDuring, STORES } from "./sites.mjs";
import { openSocket } from "./wire.mjs";

const ADDRESS_SPACE = 4 * 2 ** 30;
const MIB = 2 ** 20;

/** `VmRSS` is what the process has in memory now, and `VmHWM` the most that it has had. */
function memoryOf(server, measure) {
  const status = readFileSync(`/proc/${server.pid}/status`, "utf8");
  const line = new RegExp(`^${measure}:\\s+(\\d+) kB`, "m").exec(status);
  assert.ok(line, `the server has died: ${server.log().slice(-300)}`);
  return Number(line[1]) * 1024;
}

async function assertServesSmallCalls(server) {
  assert.equal(await server.call("measure", "abc"), 3);
  const { id } = await server.call("docs.hoard__Blob.insert", { label: "small" });
  assert.equal((await server.call("docs.hoard__Blob.get", id)).label, "small");
}

/** Runs `input`, then `whileHeld`, and then closes the connections that the input left open. */
async function holding(input, whileHeld) {
  const closers = [];
  try {
    await input({ after: (close) => closers.push(close) });
    await whileHeld();
  } finally {
    for (const close of closers) close();
  }
}

for (const store of STORES) {
  describe(store, () => {
    let site;
    let stored;
    before(async () => {
      site = await copySite("hoard", { database: await emptyDatabase(store) });
      const server = await site.serve();
      stored = await fillHoard(server).finally(() => server.stop());
    });

    const inputs = store === "SQLite" ? [...INPUTS, ...TRANSPORT_INPUTS] : INPUTS;
    for (const { name, limits, send } of inputs) {
      test(`${name} stay within the budget, and others are served`, async (t) => {
        const server = await serveDuring(t, site, { limits });
        execFileSync("prlimit", [`--pid=${server.pid}`, `--as=${ADDRESS_SPACE}`]);
        await assertServesSmallCalls(server);
        const atRest = memoryOf(server, "VmRSS");
        const growth = () => memoryOf(server, "VmHWM") - atRest;

        try {
          await holding(
            (connections) => send(connections, server, stored),
            () => assertServesSmallCalls(server),
          );
        } finally {
          t.diagnostic(`resident memory grew by ${Math.round(growth() / MIB)} MiB`);
        }
        assert.ok(growth() < 3 * limits.buffered_bytes, `it grew by ${Math.round(growth() / MIB)} MiB`);

        // What was held is given back.
        const text = "x".repeat(limits.body_bytes - 1000);
        await eventually(() => server.call("measure", text).catch(() => false));
      });
    }
  });
}

for (const [name, begin] of Object.entries(UNFINISHED)) {
  test(`an unfinished ${name} that the budget cannot take gets one \`limit\`, and the close code 1013`, async (t) => {
    const limits = { body_bytes: 100_000, buffered_bytes: 400_000 };
    const server = await serveDuring(t, await copySite("hoard"), { limits });
    const clients = [];
    while (clients.length < 8) {
      clients.push(await openSocket(t, server));
      await begin(clients.at(-1).socket, 90_000);
    }
    const refused = await eventually(() => clients.find(({ messages }) => messages.length > 0));
    assert.equal(await refused.closeCode(), 1013);
    assert.deepEqual(
      refused.messages.map(({ id, error }) => [id, error.data.kind]),
      [[null, "limit"]],
    );
  });
}

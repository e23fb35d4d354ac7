import assert from "node:assert/strict";
import { after, test } from "node:test";
import { startCuttingProxy } from "./cutting-proxy.mjs";
import { createLab, TRANSPORTS } from "./lab.mjs";
import { clientFor } from "./package.mjs";
import { openSocket } from "./raw-socket.mjs";
import { Tap } from "./tap.mjs";

const server = await (await createLab()).serve();
const tap = await Tap.start(server.url);
after(() => {
  tap.close();
  return server.stop("SIGKILL");
});

for (const transport of TRANSPORTS) {
  test(`2,000 increments through cut connections leave exactly 2,000, by ${transport}`, async (context) => {
    const proxy = await startCuttingProxy(server.url, 7, 0.03);
    context.after(proxy.close);
    const client = await clientFor(context, { url: proxy.url, transport });
    const id = await server.call("counter.create");
    const totals = [];
    for (let round = 0; round < 400; round++) {
      // Fewer than a call has tries, so that bad luck cannot fail the test.
      proxy.cutsLeft = 4;
      totals.push(...(await Promise.all([1, 1, 1, 1, 1].map((amount) => client.counter.add(id, amount)))));
    }
    assert.equal(await server.call("counter.read", id), 2000);
    assert.equal(new Set(totals).size, 2000, "each call gets the outcome of its own run");
    context.diagnostic(`cuts: ${JSON.stringify(proxy.cuts)}`);
    assert.ok(proxy.cuts.requests > 0 && proxy.cuts.replies > 0);
  });

  test(`a call gives up as \`transport\` after five retries, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    const id = await server.call("counter.create");
    tap.reset();
    tap.repliesToLose = Infinity;
    await assert.rejects(client.counter.add(id, 1), { kind: "transport" });
    assert.deepEqual([tap.calls.length, await server.call("counter.read", id)], [6, 1]);
  });

  test(`retries end at the call's timeout, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    tap.reset();
    tap.repliesToLose = Infinity;
    await assert.rejects(client.sleep.with({ timeout: 250 })(0), { kind: /^(timeout|transport)$/ });
    assert.ok(tap.calls.length < 6);
  });

  test(`each call that may write has a key of its own, and no other call has one, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    const id = await server.call("counter.create");
    tap.reset();
    await client.counter.add(id, 1);
    await client.counter.addUnrepeatably(id, 10);
    await client.counter.read(id);
    await client.streams.count(0).next();
    const [repeatable, unrepeatable, ...others] = tap.calls.map((call) => call.meta.key);
    assert.deepEqual([typeof repeatable, typeof unrepeatable, others], ["string", "string", [undefined, undefined]]);
    assert.notEqual(repeatable, unrepeatable);
    await server.send(tap.calls[1]);
    assert.equal(await server.call("counter.read", id), 11, "a copy of the request is not applied");
  });

  test(`only the repeatable calls of a lost batch are sent again, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    const id = await server.call("counter.create");
    tap.reset();
    tap.repliesToLose = 1;
    const [safe, unsafe] = await Promise.allSettled([
      client.counter.add(id, 1),
      client.counter.addUnrepeatably(id, 10),
    ]);
    assert.deepEqual([safe.status, unsafe.reason.kind], ["fulfilled", "transport"]);
    assert.deepEqual(tap.methods, [["counter.add", "counter.addUnrepeatably"], ["counter.add"]]);
  });
}

test("copies of a call that arrive together, on either transport, run once", async (context) => {
  const id = await server.call("counter.create");
  const call = { jsonrpc: "2.0", id: 1, method: "counter.addSlowly", params: [id, 5], meta: { key: "together" } };
  const socket = await openSocket(context, server);
  socket.send(call);
  const replies = await Promise.all([socket.next(), server.send(call), server.send(call)]);
  assert.deepEqual(
    replies.map((reply) => reply.result),
    [5, 5, 5],
  );
  assert.equal(await server.call("counter.read", id), 5);
});

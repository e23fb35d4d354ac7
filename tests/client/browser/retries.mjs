/* global probe */
import assert from "node:assert/strict";

export default function retries({ test, run, tap, server }) {
  async function withLostReply(method, ...args) {
    const id = await server.call("counter.create");
    tap.repliesToLose = 1;
    const outcome = await run((method, args) => probe.outcome(ServerMethods.counter[method](...args)), method, [
      id,
      ...args,
    ]);
    return { outcome, stored: await server.call("counter.read", id), sent: tap.calls.length };
  }

  test("a `retry: true` call whose reply is lost is repeated under one key, and applied once", async () => {
    assert.deepEqual(await withLostReply("add", 5), { outcome: 5, stored: 5, sent: 2 });
    const [first, second] = tap.calls.map((call) => call.meta.key);
    assert.match(first, /.{16}/);
    assert.equal(second, first);
  });

  test("a read-only call whose reply is lost is repeated", async () => {
    assert.deepEqual(await withLostReply("read"), { outcome: 0, stored: 0, sent: 2 });
  });

  test("any other call is not repeated, and says that its outcome is unknown", async () => {
    const { outcome, ...counts } = await withLostReply("addUnrepeatably", 5);
    assert.deepEqual(counts, { stored: 5, sent: 1 });
    assert.equal(outcome.kind, "transport");
    assert.match(outcome.message, /unknown/);
  });

  test("an insert whose reply is lost makes one document", async () => {
    const topic = crypto.randomUUID();
    tap.repliesToLose = 1;
    const id = await run(async (topic) => (await ServerMethods.docs.lab__Note.insert({ topic })).id, topic);
    const { docs } = await server.call("docs.lab__Note.select", { where: [["topic", "=", topic]] });
    assert.deepEqual([docs.map((doc) => doc.id), tap.calls.length], [[id], 2]);
  });
}

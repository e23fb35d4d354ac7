/* global probe, stream */
import assert from "node:assert/strict";
import { endlessStream } from "../lab.mjs";

export default function streams({ test, run, tap, server, transport, browserName }) {
  test("a stream gives all its items in order to a reader that starts late, and ends", async () => {
    const [many, none] = await run(async () => {
      const both = [ServerMethods.streams.count(100), ServerMethods.streams.count(0)];
      await both[0].ready;
      await probe.pause(100);
      return Promise.all(both.map(probe.drain, probe));
    });
    assert.deepEqual([many, none], [Array.from({ length: 100 }, (_, index) => index), []]);
    assert.deepEqual(tap.messages.map((message) => message.transport).at(-1), transport);
  });

  test("a producer's failure follows the items that it made", async () => {
    const [item, { kind, message }] = await run(() => probe.drain(ServerMethods.streams.failing()));
    assert.deepEqual([item, kind, message], [`${2n ** 60n}n`, "application", "The stream broke"]);
  });

  test("bad arguments fail the loop, and nothing is sent", async () => {
    const [{ kind }] = await run(() => probe.drain(ServerMethods.streams.count("3")));
    assert.equal(kind, "validation");
    assert.deepEqual(await run(async () => [await ServerMethods.add(1, 1), probe.uncaught]), [2, []]);
    assert.deepEqual(tap.methods, [["add"]]);
  });

  // Firefox's fetch buffers a whole body whether or not it is read, so no client can hold a producer back there.
  if (browserName !== "Firefox" || transport !== "http") {
    test("a reader that waits stalls the producer, and reading on wakes it", async () => {
      // Large items, because by HTTP it is the network's buffers that fill up.
      const producer = await endlessStream(server, 500_000);
      await run(async (args) => {
        globalThis.stream = ServerMethods.streams.endless(...args);
        await stream.next();
      }, producer.args);
      const made = await producer.stalled();
      await run(async (made) => {
        for (let read = 0; read < made + 5; read++) await stream.next();
        await stream.return();
      }, made);
      assert.ok((await producer.stalled()) > made);
    });
  }

  test("break stops the producer", async () => {
    const producer = await endlessStream(server, 1);
    await run(async (args) => {
      for await (const item of ServerMethods.streams.endless(...args)) if (item) break;
    }, producer.args);
    assert.equal(await producer.ended(), 1);
  });

  test("an abort stops the producer, and fails the loop as `cancelled`", async () => {
    const producer = await endlessStream(server, 1);
    const last = await run(async (args) => {
      const controller = new AbortController();
      const stream = ServerMethods.streams.endless.with({ signal: controller.signal })(...args);
      await stream.next();
      controller.abort();
      return (await probe.drain(stream)).at(-1);
    }, producer.args);
    assert.equal(last.kind, "cancelled");
    assert.equal(await producer.ended(), 1);
  });

  test("a lost connection fails a stream as `transport`, and does not start it again", async () => {
    await run(async () => {
      globalThis.stream = ServerMethods.streams.stalling();
      await stream.next();
    });
    tap.cut();
    assert.deepEqual(
      (await run(() => probe.drain(stream))).map((item) => item.kind),
      ["transport"],
    );
  });
}

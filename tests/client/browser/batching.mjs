/* global probe */
import assert from "node:assert/strict";

export default function batching({ test, run, tap, transport }) {
  test("calls of one turn travel together, and each has its own outcome", async () => {
    const outcomes = await run(() => {
      const calls = [ServerMethods.add(1, 2), ServerMethods.refuse("no"), ServerMethods.add(3, 4)];
      return Promise.all(calls.map((call) => call.catch((exception) => exception.kind)));
    });
    assert.deepEqual(outcomes, [3, "application", 7]);
    assert.deepEqual(tap.methods, [["add", "refuse", "add"]]);
    assert.equal(tap.messages[0].transport, transport);
  });

  test("more calls than the server's batch limit are split", async () => {
    const indexes = Array.from({ length: 2100 }, (_, index) => index);
    assert.deepEqual(
      await run((all) => Promise.all(all.map((index) => ServerMethods.add(index, 0))), indexes),
      indexes,
    );
    assert.deepEqual(
      tap.messages.map(({ calls }) => calls.length).sort((a, b) => a - b),
      [100, 1000, 1000],
    );
  });

  test("calls are split to fit the body limit, counted in bytes", async () => {
    const lengths = await run(() => Promise.all([1, 2, 3, 4].map(() => ServerMethods.length("€".repeat(130_000)))));
    assert.deepEqual(lengths, [130_000, 130_000, 130_000, 130_000]);
    assert.ok(tap.messages.every(({ bytes }) => bytes <= 2 ** 20));
  });

  test("a call over the body limit fails alone, as `limit`", async () => {
    const [huge, small] = await run(() =>
      Promise.all([ServerMethods.length("x".repeat(2 ** 20)), ServerMethods.add(1, 2)].map(probe.outcome, probe)),
    );
    assert.deepEqual([huge.kind, small], ["limit", 3]);
  });

  test("aborting one of two slow calls cancels it at once, and the other completes", async () => {
    const trace = await run(async () => {
      const trace = [];
      const controller = new AbortController();
      const aborted = ServerMethods.sleep.with({ signal: controller.signal })(500);
      const other = ServerMethods.sleep(501);
      aborted.catch((exception) => trace.push(exception.kind));
      await probe.pause(50);
      controller.abort();
      await probe.pause(0);
      trace.push("next turn");
      trace.push(await other);
      return trace;
    });
    assert.deepEqual(trace, ["cancelled", "next turn", 501]);
    assert.deepEqual(tap.methods, [["sleep", "sleep"]]);
  });

  test("a call that is aborted before it leaves is not sent", async () => {
    const kinds = await run(async () => {
      const controller = new AbortController();
      const calls = [AbortSignal.abort(), controller.signal].map((signal) => ServerMethods.add.with({ signal })(1, 2));
      controller.abort();
      const kinds = await Promise.all(calls.map((call) => call.catch((exception) => exception.kind)));
      await ServerMethods.nothing();
      return kinds;
    });
    assert.deepEqual(kinds, ["cancelled", "cancelled"]);
    assert.deepEqual(tap.methods, [["nothing"]]);
  });

  test("a timeout fails its own call once, and the late reply is ignored", async () => {
    const seen = await run(async () => {
      const kinds = [];
      ServerMethods.onCallServerError = (exception) => kinds.push(exception.kind);
      ServerMethods.sleep.with({ timeout: 50 })(300, (value) => kinds.push(value));
      return [await ServerMethods.sleep(400), kinds, probe.uncaught];
    });
    assert.deepEqual(seen, [400, ["timeout"], []]);
  });

  if (transport === "websocket") {
    test("a slow call does not hold up a fast one in its frame", async () => {
      assert.equal(await run(() => Promise.race([ServerMethods.sleep(3000), ServerMethods.add(1, 2)])), 3);
      assert.deepEqual(tap.methods, [["sleep", "add"]]);
    });
  }
}

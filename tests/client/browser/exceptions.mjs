/* global probe */
import assert from "node:assert/strict";

export default function exceptions({ test, run, tap, server }) {
  const outcome = (name, ...args) => run((name, args) => probe.outcome(ServerMethods[name](...args)), name, args);

  test("an exception is an ordinary Error, with nothing to free", async () => {
    const facts = await run(async () => {
      const exception = await ServerMethods.refuse("Sold out").catch((caught) => caught);
      const classes = [Error, ServerMethodException].map((type) => exception instanceof type);
      return [...classes, exception.isException, exception.getMessage(), exception.name, "free" in exception];
    });
    assert.deepEqual(facts, [true, true, true, "Sold out", "ServerMethodException", false]);
  });

  test("a thrown Error or string is `application`, with its message", async () => {
    const { requestId, ...rest } = await outcome("refuse", "Sold out");
    assert.deepEqual(rest, { kind: "application", code: -32000, message: "Sold out", method: "refuse", issues: [] });
    assert.match(requestId, /\S/);
    const { kind, message } = await outcome("refuseWithString");
    assert.deepEqual([kind, message], ["application", "a thrown string"]);
  });

  test("a TypeError is `internal`: the page gets the request id, and the log the rest", async () => {
    const exception = await outcome("crash");
    assert.equal(exception.kind, "internal");
    assert.doesNotMatch(JSON.stringify(exception), /secretProperty/);
    assert.match(server.log(), new RegExp(`^(?=.*${exception.requestId}).*secretProperty`, "m"));
  });

  test("the server's kind and details arrive", async () => {
    for (const kind of ["validation", "unauthenticated", "forbidden", "not_found", "conflict", "limit", "timeout"]) {
      const exception = await outcome("raise", kind);
      assert.deepEqual([exception.kind, exception.details], [kind, { seats: [1, 2] }]);
    }
  });

  test("an issue has the path to the wrong value", async () => {
    const items = [{ price: 1 }, { price: 2 }, { price: "3" }];
    const { kind, method, issues } = await run((items) => probe.outcome(ServerMethods.orders.total({ items })), items);
    assert.deepEqual([kind, method, issues.length], ["validation", "orders.total", 1]);
    const { message, ...issue } = issues[0];
    assert.deepEqual(issue, { path: "order.items[2].price", expected: "double", got: "string" });
    assert.match(message, /\S/);
  });

  test("a document is checked against its doctype before it is sent", async () => {
    const wrong = { topic: "a", stars: 6, colour: "blue", size: 1 };
    const { issues } = await run((doc) => probe.outcome(ServerMethods.docs["lab__Note"].insert(doc)), wrong);
    assert.deepEqual(issues.map((issue) => issue.path).sort(), ["doc.colour", "doc.size", "doc.stars"]);
    assert.equal(await outcome("add", 1, 1), 2);
    assert.deepEqual(tap.methods, [["add"]]);
  });

  test("a proxy's 502, with HTML or with nothing, is `transport` with its status", async () => {
    for (const body of ["<h1>Bad gateway</h1>", ""]) {
      tap.answer = { status: 502, body };
      // The blocking form goes by HTTP on either transport.
      const failures = await run(async () => {
        const { createClient } = await import("/package/index.js");
        const client = await createClient({ transport: "http" });
        return Promise.all([client.add(1, 2), (async () => ServerMethods.add.sync(1, 2))()].map(probe.outcome, probe));
      });
      for (const { kind, status, message } of failures) {
        assert.deepEqual([kind, status], ["transport", 502]);
        assert.doesNotMatch(message, /unexpected|syntax/i);
      }
    }
  });
}

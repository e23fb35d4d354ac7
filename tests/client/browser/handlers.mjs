/* global probe */
import assert from "node:assert/strict";

export default function handlers({ test, run }) {
  const alertOf = (name, ...args) =>
    run(
      async (name, args) => {
        ServerMethods[name](...args, () => {});
        await probe.until(() => probe.alerts.length > 0);
        return probe.alerts.pop();
      },
      name,
      args,
    );

  test("the built-in handlers alert a wrong count, each wrong type, and the server's message", async () => {
    assert.equal(await alertOf("add", 1), "Server method add received an invalid number of arguments");
    const mismatches = await alertOf("add", "1", true);
    assert.match(mismatches, /^Type mismatch\(es\) in server method add:\n/);
    assert.match(mismatches, / - Parameter 'a' expected type 'int' not type 'string'/);
    assert.match(mismatches, / - Parameter 'b' expected type 'int' not type 'boolean'/);
    assert.equal(await alertOf("refuse", "Sold out"), "Sold out");
  });

  test("the built-in handler does not blame the count when an optional argument is left out", async () => {
    assert.match(await alertOf("greet", 7), /Parameter 'name' expected type 'string' not type 'number'/);
  });

  test("onValidationError can find the wrong argument from the method's parameters", async () => {
    const seen = await run(
      () =>
        new Promise((resolve) => {
          ServerMethods.onValidationError = (method, given, exception) => {
            const parameters = method.getParameters().map((parameter, index) => {
              const valid = ServerMethods.__validateType(parameter.getType(), given[index]);
              return [parameter.getName(), parameter.getTypeName(), valid];
            });
            resolve([method.getName(), parameters, given, exception.issues.map((issue) => issue.path)]);
          };
          ServerMethods.add(1, "2", () => {});
        }),
    );
    assert.deepEqual(seen, [
      "add",
      [
        ["a", "int", true],
        ["b", "int", false],
      ],
      [1, "2"],
      ["b"],
    ]);
  });

  test("onCallServerError gets the exception, the method, and the arguments without the callback", async () => {
    const seen = await run(
      () =>
        new Promise((resolve) => {
          ServerMethods.onCallServerError = (exception, method, given) =>
            resolve([exception.getMessage(), method.getName(), given]);
          ServerMethods.refuse("Sold out", () => {});
        }),
    );
    assert.deepEqual(seen, ["Sold out", "refuse", ["Sold out"]]);
  });

  test("a built-in handler that is put back serves the callback form alone again", async () => {
    const alerts = await run(async () => {
      const builtIn = ServerMethods.onCallServerError;
      ServerMethods.onCallServerError = (...args) => builtIn(...args);
      await probe.outcome(ServerMethods.refuse("wrapped"));
      ServerMethods.onCallServerError = builtIn;
      await probe.outcome(ServerMethods.refuse("restored"));
      return probe.alerts;
    });
    assert.deepEqual(alerts, ["wrapped"]);
  });

  test("handlers and callbacks may call other stubs, in any form", async () => {
    const sums = await run(
      () =>
        new Promise((resolve) => {
          ServerMethods.onValidationError = () => ServerMethods.refuse("next", () => {});
          ServerMethods.onCallServerError = () =>
            ServerMethods.add(1, 1, async (two) =>
              resolve([two, ServerMethods.add.sync(two, 1), await ServerMethods.add(two, 2)]),
            );
          ServerMethods.add("wrong", () => {});
        }),
    );
    assert.deepEqual(sums, [2, 3, 4]);
  });

  test("a handler or callback that throws is reported, and harms no other call", async () => {
    const [outcomes, uncaught] = await run(async () => {
      ServerMethods.onValidationError = ServerMethods.onCallServerError = () => probe.fail();
      ServerMethods.add(1, 1, () => probe.fail());
      const calls = [ServerMethods.add("wrong"), ServerMethods.refuse("no"), ServerMethods.add(2, 2)];
      const outcomes = await Promise.all(calls.map((call) => call.catch((exception) => exception.kind)));
      await probe.until(() => probe.uncaught.length >= 3);
      return [[...outcomes, await ServerMethods.add(3, 3)], probe.uncaught];
    });
    assert.deepEqual(outcomes, ["validation", "application", 4, 6]);
    assert.deepEqual(
      uncaught.map((message) => message.includes("The page's own fault")),
      [true, true, true],
    );
  });

  test("a handler may replace itself", async () => {
    const trace = await run(async () => {
      const trace = [];
      ServerMethods.onCallServerError = () => {
        trace.push("first");
        ServerMethods.onCallServerError = () => trace.push("second");
      };
      await Promise.allSettled([ServerMethods.refuse("a"), ServerMethods.refuse("b")]);
      return trace;
    });
    assert.deepEqual(trace, ["first", "second"]);
  });
}

/* global probe */
// The three forms of a call, against each outcome and each state of the handlers.
import assert from "node:assert/strict";

const CALLS = { result: ["add", 1, 2], "bad arguments": ["add", 1, "2"], "a server failure": ["refuse", "Sold out"] };

// What the page sees, in order, when the handlers are built in, its own, and null.
const TABLE = [
  ["callback", "result", "callback 3", "callback 3", "callback 3"],
  ["callback", "bad arguments", "alert", "onValidationError", "callback validation"],
  ["callback", "a server failure", "alert", "onCallServerError", "callback application"],
  ["promise", "result", "resolves 3", "resolves 3", "resolves 3"],
  ["promise", "bad arguments", "rejects validation", "onValidationError, rejects validation", "rejects validation"],
  [
    "promise",
    "a server failure",
    "rejects application",
    "onCallServerError, rejects application",
    "rejects application",
  ],
  ["blocking", "result", "returns 3", "returns 3", "returns 3"],
  ["blocking", "bad arguments", "throws validation", "onValidationError, throws validation", "throws validation"],
  ["blocking", "a server failure", "throws application", "throws application", "throws application"],
];

async function traceCall(form, handlers, [name, ...args]) {
  const trace = [];
  const note = (event) => (value) => trace.push(`${event} ${value.isException ? value.kind : value}`);
  globalThis.alert = () => trace.push("alert");
  for (const handler of ["onValidationError", "onCallServerError"]) {
    if (handlers === "the page's") ServerMethods[handler] = () => trace.push(handler);
    if (handlers === "null") ServerMethods[handler] = null;
  }
  const stub = ServerMethods[name];
  if (form === "callback") stub(...args, note("callback"));
  else if (form === "promise") await stub(...args).then(note("resolves"), note("rejects"));
  else {
    try {
      note("returns")(stub.sync(...args));
    } catch (exception) {
      note("throws")(exception);
    }
  }
  await probe.until(() => trace.length > 0);
  // A round trip, so that anything which should not follow has had its chance.
  await ServerMethods.nothing();
  return [...trace, ...probe.uncaught].join(", ");
}

export default function forms({ test, run, tap }) {
  for (const [form, outcome, ...traces] of TABLE) {
    const sent = outcome === "bad arguments" ? [] : [[CALLS[outcome][0]]];
    test(`the ${form} form routes ${outcome}${sent.length ? "" : ", and sends nothing"}`, async () => {
      for (const [index, handlers] of ["built-in", "the page's", "null"].entries()) {
        tap.reset();
        assert.equal(await run(traceCall, form, handlers, CALLS[outcome]), traces[index], `with ${handlers} handlers`);
        assert.deepEqual(tap.methods, [...sent, ["nothing"]]);
      }
    });
  }

  test("a void method gives Empty to a callback, and undefined otherwise", async () => {
    const seen = await run(async () => {
      const value = await new Promise((resolve) => ServerMethods.nothing(resolve));
      const others = [await ServerMethods.nothing(), ServerMethods.nothing.sync()];
      return [value === ServerMethods.Empty, Boolean(value.isException), ...others.map((other) => typeof other)];
    });
    assert.deepEqual(seen, [true, false, "undefined", "undefined"]);
  });

  test("with() keeps all three forms", async () => {
    const sums = await run(async () => {
      const add = ServerMethods.add.with({ timeout: 30_000 });
      return [await add(1, 1), await new Promise((resolve) => add(2, 2, resolve)), add.sync(3, 3)];
    });
    assert.deepEqual(sums, [2, 4, 6]);
  });
}

/* global probe */
import assert from "node:assert/strict";
import { createLab } from "../lab.mjs";

// `add` now takes doubles, `length` has a new comment and body, `echo` is gone, and `fresh` is new.
const NEXT_RELEASE = `
  const open = (spec, handler) => $method({ access: "public", ...spec }, handler);
  export const add = open({ params: { a: $t.double(), b: $t.double() }, returns: $t.double() }, (a, b) => a + b);
  export const length = open({ doc: "Counts.", params: { text: $t.string() }, returns: $t.int() }, () => -1);
  export const fresh = open({ returns: $t.bool() }, () => true);`;

export default function deploys({ test, run, tap }) {
  test("after a deploy only changed methods are `outdated`, until $refresh()", async (context) => {
    const next = await (await createLab({ "apps/lab/methods/index.js": NEXT_RELEASE })).serve();
    context.after(() => next.stop("SIGKILL"));
    tap.target = next.url;
    tap.cut();
    const [before, after] = await run(async () => {
      const { add, echo, length, orders } = ServerMethods;
      const kinds = (calls) => Promise.all(calls.map((call) => call.catch((exception) => exception.kind)));
      await probe.until(() =>
        orders.total({ items: [] }).then(
          () => true,
          () => false,
        ),
      );
      const before = await kinds([add(1, 2), echo(1), length("abc")]);
      await ServerMethods.$refresh();
      const calls = [ServerMethods.add(1.5, 2), add(0.5, 2), ServerMethods.fresh()];
      return [before, [...(await kinds(calls)), typeof ServerMethods.echo]];
    });
    assert.deepEqual(before, ["outdated", "outdated", -1]);
    assert.deepEqual(after, [3.5, 2.5, true, "undefined"]);
  });
}

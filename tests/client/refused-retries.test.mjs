// A refusal of a repeated call says nothing about its first attempt, whose reply was lost.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createLab, TRANSPORTS } from "./lab.mjs";
import { clientFor } from "./package.mjs";
import { Tap } from "./tap.mjs";

const REFUSING = `export const refuse = $method(
  { access: "public", retry: true, params: { kind: $t.string() } },
  (kind) => { throw new ServerMethodException("Refused", { kind }); },
);`;

const server = await (await createLab({ "apps/lab/methods/door.js": REFUSING })).serve();
const tap = await Tap.start(server.url);
after(() => {
  tap.close();
  return server.stop("SIGKILL");
});

for (const transport of TRANSPORTS) {
  async function refusal(context, kind, repliesToLose) {
    const client = await clientFor(context, { url: tap.url, transport });
    tap.reset();
    tap.repliesToLose = repliesToLose;
    const exception = await client.door.refuse(kind).then(
      () => assert.fail("the call should be refused"),
      (exception) => exception,
    );
    assert.deepEqual([exception.kind, tap.calls.length], [kind, repliesToLose + 1]);
    return exception.message;
  }

  test(`a retry that is refused says that the outcome is unknown, by ${transport}`, async (context) => {
    for (const kind of ["forbidden", "unauthenticated", "timeout"]) {
      assert.match(await refusal(context, kind, 1), /^Refused; the call's outcome is unknown$/);
    }
  });

  test(`a first refusal, and a conflict on a retry, have no such note, by ${transport}`, async (context) => {
    assert.equal(await refusal(context, "forbidden", 0), "Refused");
    assert.equal(await refusal(context, "conflict", 1), "Refused");
  });
}

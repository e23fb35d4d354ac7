import assert from "node:assert/strict";
import { after, test } from "node:test";
import { serveExtensions } from "./extensions-site.mjs";

// Time enough that memory runs out first on any machine.
const shop = await serveExtensions({ config: "[extensions]\nscript_seconds = 25\ntotal_seconds = 25" });
after(() => shop.stop());

for (const [hoard, body] of [
  ["an array", "var all = []; for (;;) all.push(new Array(10000).fill(0));"],
  ["a string", "var text = 'x'; for (;;) text = (text + text).toUpperCase();"],
  ["a HashMap", "var map = new HashMap(); for (var i = 0; ; i++) map.put('k' + i, 'x'.repeat(100000) + i);"],
]) {
  test(`${hoard} that grows without end is a limit in that run alone`, async () => {
    await shop.save("probe", `if (!greedy) return "served"; ${body}`);
    const failure = shop.server.fail("fire", "PING", { greedy: true });
    assert.equal(await shop.fire({ greedy: false }), "served");
    assert.equal((await failure).kind, "limit");
    assert.equal(await shop.fire({ greedy: false }), "served");
  });
}

test("a run has 64 MiB", async () => {
  const allocate = (mebibytes) => `return new Uint8Array(${mebibytes} * 2 ** 20).length / 2 ** 20;`;
  assert.equal(await shop.evaluate(allocate(48)), 48);
  assert.equal((await shop.failure(allocate(65))).kind, "limit");
});

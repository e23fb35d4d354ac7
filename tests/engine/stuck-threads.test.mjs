/* global $method, $t */
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { methods } from "./sources.mjs";

const files = {
  "server-methods.toml": "[limits]\nscript_seconds = 1",
  "apps/shop/methods/index.js": methods({
    join: () =>
      $method({ access: "public", params: { length: $t.int() }, returns: $t.string() }, (length) =>
        new Array(length).join(""),
      ),
  }),
};
// A join of this many holes cannot be interrupted, and outlasts the test.
const ENDLESS = 2 ** 32 - 1;

test("a method with four stuck threads is refused, and other methods are served", async (context) => {
  const server = await openSite(files, { context });
  const getStuck = () => assert.rejects(server.call("join", ENDLESS), { kind: "timeout" });
  await Promise.all([getStuck(), getStuck(), getStuck()]);
  assert.equal(await server.call("join", 1), "");
  await getStuck();
  await assert.rejects(server.call("join", 1), { kind: "limit", message: /still stuck/ });
  assert.equal(await server.script(() => 1), 1);
});

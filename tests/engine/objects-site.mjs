// Turns tables of script snippets into tests, run by a site's own scripts.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createSite } from "../support/site.mjs";

/** `results` holds `[behaviour, body, value]` rows, and `errors` holds `[behaviour, body, ...patterns]` rows. */
export async function testSnippets({ results, errors }) {
  const bodies = [...results, ...errors].map(([, body]) => `() => { ${body} }`);
  const site = await createSite({
    "apps/lab/methods/index.js": `
      const snippets = [${bodies.join(",\n")}];
      const shape = { doc: "Runs a snippet.", access: "public", params: { index: $t.int() }, returns: $t.any() };
      export const attempt = $method(shape, (index) => {
        try {
          return { value: snippets[index]() };
        } catch (error) {
          return { thrown: error instanceof Error ? error.message : "not an Error" };
        }
      });`,
  });
  const server = await site.serve();
  after(() => server.stop());

  for (const [index, [behaviour, , value]] of results.entries()) {
    test(behaviour, async () => assert.deepEqual(await server.call("attempt", index), { value }));
  }
  for (const [index, [behaviour, , ...patterns]] of errors.entries()) {
    test(behaviour, async () => {
      const { thrown = "nothing was thrown" } = await server.call("attempt", results.length + index);
      for (const pattern of patterns) assert.match(thrown, pattern);
    });
  }
}

import assert from "node:assert/strict";
import { after, test } from "node:test";
import { createSite } from "../support/site.mjs";
import { CLERK, GUEST, serveLabWithUsers } from "./lab.mjs";

const { site, server } = await serveLabWithUsers();
await site.addUser("admin@example.com", ["System Admin"]);
const [guest, clerk, admin] = await Promise.all([GUEST, CLERK, "admin@example.com"].map((email) => server.as(email)));
after(() => server.stop("SIGKILL"));

const PATHS = ["/server-methods/manifest", "/server-methods/client.js"];

test("the manifest and client.js show restricted methods only to those who can call them", async () => {
  const restricted = ["till", "extensions.save", "system.queue.list", "docs.lab__Counter.insert"];
  for (const [caller, expected] of [
    [server, []],
    [guest, []],
    [clerk, ["till"]],
    [admin, restricted],
  ]) {
    for (const path of PATHS) {
      const text = await (await caller.request(path)).text();
      assert.deepEqual(
        restricted.filter((name) => text.includes(`"${name}"`)),
        expected,
        path,
      );
    }
  }
});

for (const path of PATHS) {
  test(`${path} is revalidated by an ETag that follows the caller`, async () => {
    const { headers } = await server.request(path);
    const again = (caller) => caller.request(path, { headers: { "if-none-match": headers.get("etag") } });
    assert.deepEqual([(await again(server)).status, (await again(clerk)).status], [304, 200]);
    assert.match(headers.get("cache-control"), /private/);
    assert.match(headers.get("cache-control"), /no-cache/);
  });
}

for (const name of ["then", "sync", "with", "onValidationError", "onCallServerError", "Empty", "toJSON", "$refresh"]) {
  test(`a method named ${name} stops start-up`, async () => {
    const source = `const method = $method({}, () => {});\nexport { method as ${name} };`;
    const refused = await createSite({ "apps/lab/methods/index.js": source });
    const { code, stderr } = await refused.run("serve", ["--listen", "127.0.0.1:0"], { timeout: 15_000 });
    assert.equal(code, 1);
    assert.ok(stderr.includes(name), stderr);
  });
}

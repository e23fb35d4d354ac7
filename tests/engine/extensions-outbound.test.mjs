// The rules on outgoing HTTP, which simpleHttpClient and a site's own fetch share.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { SAMPLE_ROUTES, startMock } from "./extensions-mock.mjs";
import { serveExtensions } from "./extensions-site.mjs";

const [listed, partner, unlisted] = await Promise.all([1, 2, 3].map(() => startMock(SAMPLE_ROUTES)));
const shop = await serveExtensions({
  allow: [listed, partner],
  config: "[outbound]\nseconds = 2\nresponse_bytes = 10000",
  files: {
    "apps/shop/methods/web.ts": `
      const shape = { doc: "Fetches.", params: { url: $t.string(), init: $t.any() }, returns: $t.any() };
      export const text = $method(shape, async (url, init) => {
        try {
          return { body: await (await fetch(url, init)).text() };
        } catch (error) {
          return { thrown: error.message };
        }
      });
      export const json = $method(shape, async (url, init) => {
        const response = await fetch(url, { ...init, headers: new Headers(init.headers) });
        const { ok, status, headers } = response;
        return { ok, status, seat: headers.get("X-Seat"), json: ok ? await response.json() : null };
      });`,
  },
});
after(() => shop.stop().then(() => [listed, partner, unlisted].forEach((mock) => mock.close())));

await shop.save(
  "getter",
  "try { return { body: simpleHttpClient.get(url, headers).body }; } catch (e) { return { thrown: e.message }; }",
);
const clients = {
  simpleHttpClient: (url, headers = {}) => shop.fire({ url, headers }),
  fetch: (url, headers = {}) => shop.call("web.text", url, { headers }),
};

for (const [name, get] of Object.entries(clients)) {
  const thrown = async (url) => (await get(url)).thrown ?? "nothing was thrown";

  for (const [way, url] of [
    ["by its address", `${unlisted.url}/echo`],
    ["by a name", `http://localhost:${unlisted.port}/echo`],
    ["behind a listed host's name as the user", `http://${listed.host}@${unlisted.host}/echo`],
    ["through a redirect", `${listed.url}/redirect?${unlisted.url}/echo`],
  ]) {
    test(`${name} does not connect to an unlisted loopback server ${way}`, async () => {
      assert.match(await thrown(url), /allow_hosts/);
      assert.equal(unlisted.connections, 0);
    });
  }

  test(`${name} follows a redirect to a listed host, without the credentials`, async () => {
    const { body } = await get(`${listed.url}/redirect?${partner.url}/echo`, { Authorization: "Bearer sample" });
    const { host, authorization } = JSON.parse(body).headers;
    assert.deepEqual([host, authorization], [partner.host, undefined]);
  });

  test(`${name} gives up on endless redirects`, async () => {
    assert.match(await thrown(`${listed.url}/loop`), /redirect/);
  });

  test(`${name} speaks only HTTP`, async () => {
    assert.match(await thrown(`file://${shop.site.folder}/server-methods.toml`), /http/i);
    assert.match(await thrown("not a URL"), /URL/);
  });

  test(`${name} throws when the connection drops`, async () => {
    assert.deepEqual(Object.keys(await get(`${listed.url}/drop`)), ["thrown"]);
  });

  test(`${name} takes a response up to the size limit, and no more`, async () => {
    assert.equal((await get(`${listed.url}/bytes?10000`)).body.length, 10_000);
    assert.match(await thrown(`${listed.url}/bytes?10001`), /response_bytes/);
  });

  test(`${name} gives up on a server that never answers, or never finishes`, async () => {
    const messages = await Promise.all(["/silent", "/stall"].map((path) => thrown(listed.url + path)));
    for (const message of messages) assert.match(message, /2 s/);
  });
}

test("fetch sends a method, headers and a body, and gives a Response", async () => {
  const init = { method: "POST", headers: { "X-Shop": "north" }, body: "blåbær" };
  const { ok, status, seat, json } = await shop.call("web.json", `${listed.url}/echo`, init);
  assert.deepEqual([ok, status, seat], [true, 200, "12"]);
  assert.deepEqual([json.method, json.headers["x-shop"], json.body], ["POST", "north", "blåbær"]);
});

test("fetch resolves for a 500", async () => {
  const { ok, status } = await shop.call("web.json", `${listed.url}/status?500`, {});
  assert.deepEqual([ok, status], [false, 500]);
});

test("with no allow_hosts at all, loopback is refused", async (t) => {
  const plain = await serveExtensions();
  t.after(() => plain.stop());
  await plain.failure(`simpleHttpClient.get("${unlisted.url}/echo");`);
  assert.match((await plain.logged("probe"))[0].message, /allow_hosts/);
  assert.equal(unlisted.connections, 0);
});

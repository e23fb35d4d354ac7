// What public/ serves, what it never does, and the headers of every response.
import assert from "node:assert/strict";
import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { gunzipSync } from "node:zlib";
import { request } from "./ledger.mjs";
import { copySite } from "./sites.mjs";
import { exchange, JSON_TYPE } from "./wire.mjs";

const STYLES = "p { color: teal; }\n".repeat(500);
const GZIP = { "accept-encoding": "gzip" };
const PRIVATE_FILES = ["server-methods.toml", "data/site.db", "apps/ledger/methods/index.ts"];

let site, server;
const get = (path, headers) => exchange(server, path, { headers });
const post = (message, headers) =>
  exchange(server, "/rpc", { method: "POST", body: JSON.stringify(message), headers: { ...JSON_TYPE, ...headers } });

before(async () => {
  const files = {
    "server-methods.toml": "[limits]\nbatch = 500\n",
    "public/index.html": "<h1>Home</h1>",
    "public/guide/index.html": "<h1>Guide</h1>",
    "public/styles/main.css": STYLES,
    "public/with space é.txt": "spaced",
    "public/module.wasm": "\0asm",
    "public/.env": "KEY=value",
    "public/.git/config": "[core]",
    "public/.well-known/security.txt": "Contact: mailto:security@example.com",
    "public/server-methods/health": "shadowed",
  };
  site = await copySite("ledger", { files });
  server = await site.serve();
});
after(() => server.stop());

test("public/ is served at /, with index pages and content types", async () => {
  for (const [path, type, body] of [
    ["/", "text/html", "<h1>Home</h1>"],
    ["/guide/", "text/html", "<h1>Guide</h1>"],
    ["/styles/main.css?v=2", "text/css", STYLES],
    ["/with%20space%20%C3%A9.txt", "text/plain", "spaced"],
    ["/module.wasm", "application/wasm", "\0asm"],
  ]) {
    const response = await get(path);
    assert.deepEqual([response.headers["content-type"]?.split(";")[0], String(response.body)], [type, body]);
  }
});

test("a folder gets its slash by a redirect that stays on the site, and is never listed", async () => {
  assert.equal((await get("/guide")).headers.location, "/guide/");
  assert.doesNotMatch((await get("//guide")).headers.location ?? "", /^\/\//);
  assert.equal((await get("/styles/")).status, 404);
});

test("HEAD and ranges work, and a static file cannot be written", async () => {
  const head = await exchange(server, "/styles/main.css", { method: "HEAD" });
  assert.deepEqual([head.headers["content-length"], head.body.length], [String(STYLES.length), 0]);
  const part = await get("/styles/main.css", { range: "bytes=4-8", ...GZIP });
  assert.deepEqual([part.status, String(part.body)], [206, "color"]);
  assert.match(String((await exchange(server, "/index.html", { method: "PUT", body: "x" })).status), /404|405/);
});

test("no spelling of a path reaches the data, the scripts or the config", async () => {
  const prefixes = "/ /../ /guide/../../ /%2e%2e/ /..%2f /%252e%252e/ /..\\ /..%5c /.%00./ /server-methods/../../";
  for (const prefix of [...prefixes.split(" "), `/${site.folder}/`]) {
    for (const file of PRIVATE_FILES) {
      const { status } = await get(prefix + file);
      assert.ok(status === 404 || status === 400, `${prefix}${file} gave ${status}`);
    }
  }
});

test("a link in public/ does not lead to them either", async () => {
  symlinkSync("..", join(site.folder, "public/up"));
  for (const file of PRIVATE_FILES) assert.equal((await get(`/up/${file}`)).status, 404, file);
});

test("hidden files are not served, but for .well-known", async () => {
  for (const path of ["/.env", "/%2eenv", "/.git/config"]) assert.equal((await get(path)).status, 404, path);
  assert.equal((await get("/.well-known/security.txt")).status, 200);
});

test("a file cannot shadow a reserved route", async () => {
  assert.doesNotMatch(String((await get("/server-methods/health")).body), /shadowed/);
});

test("files, the client and large replies are compressed for those who ask", async () => {
  for (const fetchWith of [
    (headers) => get("/styles/main.css", headers),
    (headers) => get("/server-methods/client.js", headers),
    (headers) => post(request("repeat", "text ", 5000), headers),
  ]) {
    const [plain, packed] = [await fetchWith({}), await fetchWith(GZIP)];
    assert.equal(plain.headers["content-encoding"], undefined);
    assert.equal(packed.headers["content-encoding"], "gzip");
    assert.match(packed.headers.vary, /accept-encoding/i);
    assert.ok(packed.body.length < plain.body.length);
    assert.deepEqual(gunzipSync(packed.body), plain.body);
  }
});

test("a stream's items are not held back by compression", async () => {
  const response = await server.post(JSON.stringify(request("ticks")), { accept: "application/x-ndjson", ...GZIP });
  const reader = response.body.getReader();
  assert.match(String(Buffer.from((await reader.read()).value)), /rpc\.open/);
  await reader.cancel();
});

test("files, the client, the console and the manifest are revalidated, and answer 304", async () => {
  const reserved = ["client.js", "console.js", "manifest"].map((name) => `/server-methods/${name}`);
  for (const path of ["/styles/main.css", ...reserved]) {
    const { headers } = await get(path);
    assert.match(headers["cache-control"], /no-cache/, path);
    const again = await get(path, { "if-none-match": headers.etag });
    assert.deepEqual([again.status, again.body.length], [304, 0], path);
  }
});

test("a changed file is served at once", async () => {
  site.write({ "public/news.txt": "old" });
  const { etag } = (await get("/news.txt")).headers;
  site.write({ "public/news.txt": "newer" });
  assert.equal(String((await get("/news.txt", { "if-none-match": etag })).body), "newer");
});

test("shared caches keep nothing that depends on the caller", async () => {
  assert.match((await post(request("auth.me"))).headers["cache-control"], /no-store/);
  for (const name of ["client.js", "manifest"]) {
    assert.match((await get(`/server-methods/${name}`)).headers["cache-control"], /private/, name);
  }
});

test("every response forbids sniffing, and all but JSON limit the referrer", async () => {
  const paths = ["/", "/missing", "/server-methods/client.js", "/server-methods/console", "/server-methods/metrics"];
  for (const { headers } of [await post(request("echo", 1)), ...(await Promise.all(paths.map((path) => get(path))))]) {
    assert.equal(headers["x-content-type-options"], "nosniff");
    if (headers["content-type"] === "application/json") continue;
    assert.equal(headers["referrer-policy"], "strict-origin-when-cross-origin");
  }
});

test("other sites cannot frame a page, and the console runs only its own scripts", async () => {
  assert.equal((await get("/")).headers["x-frame-options"], "SAMEORIGIN");
  const policy = (await get("/server-methods/console")).headers["content-security-policy"];
  assert.match(policy, /frame-ancestors '(none|self)'/);
  assert.match(policy, /script-src 'self' 'wasm-unsafe-eval'(;|$)/);
});

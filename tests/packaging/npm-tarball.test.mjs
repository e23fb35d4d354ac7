// The packed npm package, installed outside the checkout as a user would have it.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { after, test } from "node:test";
import { promisify } from "node:util";
import * as esbuild from "esbuild";
import { publint } from "publint";
import * as vite from "vite";
import webpack from "webpack";
import { launchChromium } from "../support/browser.mjs";
import { createSite, root, scratchFolder } from "../support/site.mjs";

const tarball = resolve(root, process.env.SERVER_METHODS_TEST_TARBALL ?? "target/dist/server-methods-0.1.0.tgz");
const project = scratchFolder();
const installed = join(project, "node_modules/server-methods");
const write = (name, text) => writeFileSync(join(project, name), text);
const execute = (program, ...args) => promisify(execFile)(program, args, { cwd: project, timeout: 60_000 });
const node = async (source) => (await execute(process.execPath, "--input-type=module", "--eval", source)).stdout;

const page = (attributes) => `<!doctype html><script ${attributes}></script>`;
const site = await createSite({
  "apps/shop/methods/index.js": `export const add = $method(
    { access: "public", params: { a: $t.int(), b: $t.int() }, returns: $t.int() }, (a, b) => a + b);`,
  "public/webpack/index.html": page('src="main.js"'),
  "public/esbuild/index.html": page('src="main.js"'),
});
const output = (name) => join(site.folder, "public", name);

write("package.json", JSON.stringify({ private: true, type: "module" }));
write("index.html", page('type="module" src="/main.js"'));
write(
  "main.js",
  `import { ServerMethods, ServerMethodException, connect } from "server-methods";
  connect().then(async () => {
    const refusal = await ServerMethods.add("1", 2).catch((exception) => exception);
    return [await ServerMethods.add(1, 2), refusal instanceof ServerMethodException, refusal.name];
  }).catch(String).then((outcome) => (window.outcome = outcome));`,
);
await execute("npm", "install", "--offline", "--no-audit", "--no-fund", tarball);

const server = await site.serve();
const browser = await launchChromium();
after(() => Promise.all([browser.close(), server.stop("SIGKILL")]));

async function assertPageCalls(url) {
  const tab = await browser.newPage();
  await tab.goto(url);
  const outcome = await tab.waitForFunction(() => globalThis.outcome);
  assert.deepEqual(await outcome.jsonValue(), [3, true, "ServerMethodException"]);
  await tab.close();
}

async function startVite(context, options) {
  const dev = await vite.createServer({ root: project, logLevel: "error", server: options });
  context.after(() => dev.close());
  return dev;
}

test("a page calls the server under vite dev", async (context) => {
  const proxy = { "/rpc": { target: server.url, ws: true }, "/server-methods/": { target: server.url } };
  const dev = await (await startVite(context, { host: "127.0.0.1", port: 0, proxy })).listen();
  await assertPageCalls(dev.resolvedUrls.local[0]);
});

test("a page calls the server after vite build", async () => {
  await vite.build({ root: project, base: "./", logLevel: "error", build: { outDir: output("vite") } });
  await assertPageCalls(`${server.url}/vite/index.html`);
});

test("a page calls the server after webpack, which has no warning", async () => {
  const options = { mode: "production", context: project, entry: "./main.js", output: { path: output("webpack") } };
  const { errors, warnings } = (await promisify(webpack)(options)).toJson();
  assert.deepEqual([...errors, ...warnings], []);
  await assertPageCalls(`${server.url}/webpack/index.html`);
});

test("a page calls the server after esbuild, which has no warning", async () => {
  const options = { entryPoints: [join(project, "main.js")], bundle: true, minify: true, outdir: output("esbuild") };
  assert.deepEqual((await esbuild.build(options)).warnings, []);
  await assertPageCalls(`${server.url}/esbuild/index.html`);
});

test("a Node script calls the server, and ends by itself", async () => {
  const source = `import { connect } from "server-methods";
    console.log(await (await connect({ url: "${server.url}" })).add(1, 2));`;
  assert.equal(await node(source), "3\n");
});

test("importing does no I/O, compiles nothing and sets no global", async () => {
  const source = `for (const name of ["fetch", "WebSocket", "WebAssembly", "setTimeout"]) globalThis[name] = undefined;
    const before = Object.keys(globalThis).length;
    const { ServerMethods } = await import("server-methods");
    console.log(typeof ServerMethods, Object.keys(globalThis).length - before);`;
  assert.equal(await node(source), "object 0\n");
});

test("a module that Vite renders on the server can import it and call", async (context) => {
  write(
    "render.js",
    `import { createClient } from "server-methods";
    export const render = async (url) => (await createClient({ url, transport: "http" })).add(1, 2);`,
  );
  const dev = await startVite(context, { middlewareMode: true, ws: false });
  assert.equal(await (await dev.ssrLoadModule("/render.js")).render(server.url), 3);
});

test("the package has no dependencies, and a README of its own", () => {
  const manifest = JSON.parse(readFileSync(join(installed, "package.json"), "utf8"));
  assert.deepEqual(
    Object.keys(manifest).filter((key) => /^(peerD|optionalD|d)ependencies$/.test(key)),
    [],
  );
  assert.equal(
    readFileSync(join(installed, "README.md"), "utf8"),
    readFileSync(join(root, "client/README.md"), "utf8"),
  );
});

test("publint finds no error or warning", async () => {
  assert.deepEqual((await publint({ pkgDir: installed, pack: false, level: "warning" })).messages, []);
});

test("attw finds no problem for ES module users", async () => {
  const attw = join(root, "tests/node_modules/.bin/attw");
  const { code = 0, stdout } = await execute(attw, tarball, "--profile", "esm-only").catch((failure) => failure);
  assert.equal(code, 0, stdout);
});

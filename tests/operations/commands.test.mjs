import assert from "node:assert/strict";
import { copyFileSync, existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join, relative } from "node:path";
import { test } from "node:test";
import { createSite, listen, PASSWORD, programs, run, scratchFolder } from "../support/site.mjs";
import { ADMIN, copySite, refuse, serveDuring, succeed } from "./sites.mjs";

const ANY_PORT = ["--listen", "127.0.0.1:0"];

test("new writes a site that passes check and runs at once", async (t) => {
  const folder = join(scratchFolder(), "my new-site");
  assert.match(await succeed(run(["new", folder])), /server-methods serve/);
  assert.doesNotMatch(await succeed(run(["check", folder])), /warn/i);
  const server = await listen("server-methods", ["serve", folder, ...ANY_PORT]);
  t.after(() => server.stop());
  assert.match(await (await server.request("/")).text(), /\/server-methods\/client\.js/);
  assert.match(readFileSync(join(folder, ".gitignore"), "utf8"), /data/);
});

test("new leaves a folder that holds files alone", async () => {
  const site = await createSite({ "notes.txt": "mine" });
  assert.match(await refuse(site.run("new")), /not empty/);
  assert.deepEqual(readdirSync(site.folder), ["notes.txt"]);
});

test("check passes a sound site, without serving it or creating its database", async () => {
  const site = await copySite("ledger");
  assert.doesNotMatch(await succeed(site.run("check")), /listening/);
  assert.ok(!existsSync(join(site.folder, "data")));
});

test("check reports every problem, each with its file", async () => {
  const problems = {
    "methods/syntax.ts": ["const fine = 1;\nconst broken = ;", /syntax\.ts:2/],
    "methods/throws.ts": ['\n\nthrow new Error("at load");', /throws\.ts:3.*at load|at load[^]*throws\.ts:3/],
    "methods/imports.ts": ['import { a } from "./absent";\nexport const b = a;', /imports\.ts.*absent/],
    "doctypes/Order.doctype.ts": ['export default $doctype({ total: { type: "Curency" } });', /Order.*"Currency"/],
    "doctypes/Line.doctype.ts": [
      'export default $doctype({ item: { type: "Reference", reference: "shop__Nothing" } });',
      /Line\.doctype\.ts.*shop__Nothing/,
    ],
    "fixtures/core__User.fixture.json": ["[{", /core__User\.fixture\.json/],
    "extensions/loop.js": [
      "function getScriptMetadata() {}\nfunction executeScript() { while (1); }",
      /loop\.js.*while/,
    ],
  };
  const files = Object.entries(problems).map(([path, [source]]) => [`apps/shop/${path}`, source]);
  const config = ["server-methods.toml", "[limits]\nbach = 1\ncals = 1"];
  const site = await createSite(Object.fromEntries([config, ...files]));
  const complaint = await refuse(site.run("check"));
  for (const pattern of [/bach/, /cals/, ...Object.values(problems).map(([, pattern]) => pattern)]) {
    assert.match(complaint, pattern);
  }
});

test("user add and user password work beside a running server", async (t) => {
  const site = await createSite();
  const server = await serveDuring(t, site);
  const user = (verb, input, ...flags) =>
    site.run(`user ${verb}`, ["--email", ADMIN, ...flags, "--password-stdin"], { input });

  assert.match(await refuse(user("password", PASSWORD)), /admin@example\.com/);
  assert.match(await refuse(user("add", "short")), /8/);
  await succeed(user("add", `${PASSWORD}\n`, "--name", "Admin", "--role", "System Admin"));
  assert.match(await refuse(user("add", PASSWORD)), /email|admin@example\.com/);
  const admin = await server.as(ADMIN);
  assert.deepEqual(await admin.call("auth.roles"), ["/System Admin"]);

  await succeed(user("password", "another password"));
  await assert.rejects(server.as(ADMIN), { kind: "unauthenticated" });
  assert.equal((await (await server.as(ADMIN, "another password")).call("auth.me")).name, "Admin");
});

test("a second server is refused a SQLite file that is being served", async (t) => {
  const site = await createSite();
  await serveDuring(t, site);
  assert.match(await refuse(site.run("serve", ANY_PORT, { timeout: 15_000 })), /another server/);
});

test("other accounts on the machine cannot read a new database", async (t) => {
  const site = await createSite();
  await serveDuring(t, site);
  assert.ok(["data", "data/site.db"].some((path) => (statSync(join(site.folder, path)).mode & 0o077) === 0));
});

test("the binary alone serves an empty folder, with the client and the console", async (t) => {
  const folder = scratchFolder();
  copyFileSync(join(programs, "server-methods"), join(folder, "server-methods"));
  const args = ["-c", 'cd "$0" && exec env -i ./server-methods serve . "$@"', folder, ...ANY_PORT];
  const server = await listen(relative(programs, "/bin/sh"), args);
  t.after(() => server.stop());

  assert.equal(await server.call("auth.hasAdmin"), false);
  assert.match(await (await server.request("/server-methods/client.js")).text(), /ServerMethodException/);
  const page = await server.request("/server-methods/console");
  const links = [...(await page.text()).matchAll(/(?:src|href)="([^"]+\.(?:js|css)[^"]*)"/g)];
  assert.ok(links.length >= 2);
  for (const [, link] of links) assert.equal((await fetch(new URL(link, page.url))).status, 200, link);
  assert.equal((await server.request("/server-methods")).status, 404);
  assert.deepEqual(readdirSync(folder).sort(), ["data", "server-methods"]);
});

test("--version prints a version, and a misspelt command gets a suggestion", async () => {
  assert.match(await succeed(run(["--version"])), /^server-methods \d+\.\d+\.\d+/);
  assert.match(await refuse(run(["bakup"])), /backup/);
});

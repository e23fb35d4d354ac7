import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { freePort } from "../support/postgres.mjs";
import { createSite, listen, root, run, scratchFolder } from "../support/site.mjs";
import { refuse, serveDuring, succeed } from "./sites.mjs";

const configured = (text) => createSite({ "server-methods.toml": text });
const limitsOf = async (server) => (await (await server.request("/server-methods/manifest")).json()).limits;

for (const [behaviour, text, complaint] of [
  ["an unknown key gets a suggestion", "[limits]\nbody_byte = 1", /toml.*body_byte.*did you mean.*body_bytes/],
  ["an unknown top-level key gets a suggestion", 'listn = "127.0.0.1:0"', /listn.*did you mean.*listen/],
  ["an unknown section gets a suggestion", "[limit]\nbatch = 1", /limit.*did you mean.*limits/],
  ["a key in the wrong section is pointed to its own", "[http]\nbatch = 1", /batch.*limits/],
  ["a value of the wrong type is named", '[limits]\nbatch = "many"', /batch/],
  ["a negative count is refused", "[limits]\ncalls = -1", /calls/],
  ["a negative time is refused", "[limits]\ncall_seconds = -1", /call_seconds/],
  ["an endless time is refused", "[limits]\ncall_seconds = inf", /call_seconds/],
  ["a limit of zero that would refuse everything is refused", "[limits]\ncalls = 0", /calls/],
  ["a proxy that is no address is named", '[http]\ntrusted_proxies = ["gateway"]', /gateway/],
  ["an unknown log format is refused with the known ones", '[log]\nformat = "xml"', /json/],
  ["an unknown log level is refused", '[log]\nlevel = "loud"', /level/],
  ["bad TOML is placed by its line", "[limits]\nbatch = = 1", /server-methods\.toml[^]*\b2\b/],
]) {
  test(behaviour, async () => {
    const site = await configured(text);
    assert.match(await refuse(site.run("check")), complaint);
    assert.match(await refuse(site.run("serve", ["--listen", "127.0.0.1:0"], { timeout: 10_000 })), complaint);
    assert.ok(!existsSync(join(site.folder, "data")));
  });
}

test("the manual lists every key of every section, with a default that is accepted", async () => {
  const manual = readFileSync(join(root, "docs/configuration.md"), "utf8");
  const sections = [...manual.matchAll(/^## `(\[\w+\])`\n((?:(?!## ).*\n)*)/gm)];
  assert.equal(sections.length, 7);
  for (const [, header, text] of sections) {
    const rows = [...text.matchAll(/^\| `(\w+)` \| `(.*?)` \|/gm)];
    const lines = [header, ...rows.map(([, key, value]) => `${key} = ${value}`), "zzz = 1"];
    const complaint = await refuse((await configured(lines.join("\n"))).run("check"));
    const [, keys] = /^.*zzz"; use one of: (.*)\n$/.exec(complaint) ?? assert.fail(complaint);
    assert.deepEqual(rows.map(([, key]) => key).sort(), keys.split(", ").sort());
  }
});

test("a variable with a bad value is named", async () => {
  const env = { SERVER_METHODS_LIMITS_BATCH: "many" };
  assert.match(await refuse((await createSite()).run("check", [], { env })), /SERVER_METHODS_LIMITS_BATCH/);
});

test("a misspelt variable gets a suggestion", async () => {
  const { stderr } = await (await createSite()).run("check", [], { env: { SERVER_METHODS_LIMITS_BACH: "5" } });
  assert.match(stderr, /SERVER_METHODS_LIMITS_BACH.*did you mean.*batch/i);
});

test("a variable overrides the file, and leaves its other keys alone", async (t) => {
  const server = await serveDuring(t, await configured("[limits]\nbatch = 7\nnesting = 9"), { limits: { batch: 8 } });
  assert.deepEqual(await limitsOf(server), { batch: 8, nesting: 9, bodyBytes: 16 << 20 });
});

test("the address comes from the flag, else the variable, else the file", async () => {
  const addresses = [];
  while (addresses.length < 3) addresses.push(`127.0.0.1:${await freePort()}`);
  const site = await configured(`listen = "${addresses[0]}"`);
  const env = { SERVER_METHODS_LISTEN: addresses[1] };
  for (const [index, [flags, variables]] of [[[]], [[], env], [["--listen", addresses[2]], env]].entries()) {
    const server = await listen("server-methods", ["serve", site.folder, ...flags], variables);
    await server.stop();
    assert.equal(server.url, `http://${addresses[index]}`);
  }
});

test("the file's database is relative to the site, and the variable overrides it", async () => {
  const site = await configured('database = "store/books.db"');
  const elsewhere = join(scratchFolder(), "other.db");
  await succeed(site.run("migrate", ["--apply"], { env: { SERVER_METHODS_DATABASE: elsewhere } }));
  assert.deepEqual([elsewhere, join(site.folder, "store")].map(existsSync), [true, false]);
  await succeed(site.run("migrate", ["--apply"]));
  assert.ok(existsSync(join(site.folder, "store/books.db")));
});

test("an address in use is named", async (t) => {
  const { host } = new URL((await serveDuring(t, await createSite())).url);
  assert.ok((await refuse((await createSite()).run("serve", ["--listen", host]))).includes(host));
});

test("a site that does not exist is named, and not created", async () => {
  const folder = join(scratchFolder(), "nowhere");
  assert.match(await refuse(run(["serve", folder, "--listen", "127.0.0.1:0"], { timeout: 10_000 })), /nowhere/);
  assert.ok(!existsSync(folder));
});

// Installs from a git URL, where no built file exists. The project's own crates and assets are built from that
// repository, as a user's are. Only the compiled dependencies are borrowed from this checkout.
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join, relative } from "node:path";
import { before, test } from "node:test";
import { pathToFileURL } from "node:url";
import { createSite, listen, programs, root, scratchFolder } from "../support/site.mjs";
import { targetWithDependencies } from "./warm-target.mjs";

const work = scratchFolder();
const repository = join(work, "repository");
const url = pathToFileURL(repository).href;
// One target folder and one profile for both cargo tests, so that the second reuses the work of the first.
const serverTarget = targetWithDependencies(["debug"]);
// The server's build holds the lock of its folder while it builds the assets, so they need another.
const assetsTarget = targetWithDependencies(["debug", "client"]);
const cargo = {
  ...process.env,
  CARGO_TARGET_DIR: serverTarget,
  CARGO_PROFILE_DEV_DEBUG: "false",
  CARGO_INCREMENTAL: "0",
  SERVER_METHODS_ASSETS_TARGET_DIR: assetsTarget,
};

function run(cwd, [program, ...args], env = process.env) {
  const result = spawnSync(program, args, { cwd, env, encoding: "utf8", timeout: 1_500_000 });
  assert.equal(result.status, 0, `${program} ${args.join(" ")}\n${result.stderr?.slice(-4000)}`);
  return result;
}

const sh = (cwd, command, env) => run(cwd, command, env).stdout;

/** A long list means that a dev-dependency changes the features of a crate on which many others depend. */
function reportCompiled(t, { stderr }) {
  const crates = Array.from(stderr.matchAll(/Compiling (\S+)/g), (match) => match[1]);
  t.diagnostic(`compiled: ${crates.join(" ")}`);
}

async function assertCarriesAssets(program, args) {
  const server = await listen(relative(programs, program), args);
  assert.match(await (await server.request("/server-methods/client.js")).text(), /onCallServerError/);
  assert.ok((await (await server.request("/server-methods/console.js")).text()).length > 100_000);
  await server.stop();
}

before(() => {
  const listed = execFileSync("git", ["ls-files", "-z", "--cached", "--others", "--exclude-standard"], { cwd: root });
  const files = String(listed)
    .split("\0")
    .filter((file) => file && existsSync(join(root, file)));
  for (const file of files) cpSync(join(root, file), join(repository, file));
  sh(repository, ["git", "init", "--quiet"]);
  sh(repository, ["git", "add", "--all"]);
  sh(repository, [
    "git",
    "-c",
    "user.name=Test",
    "-c",
    "user.email=test@example.com",
    "commit",
    "--quiet",
    "-m",
    "All",
  ]);
});

test("cargo install gives a binary that carries the client and the console", async (t) => {
  const install = ["cargo", "install", "--git", url, "server-methods", "--locked", "--debug", "--root", work];
  reportCompiled(t, run(work, install, cargo));
  await assertCarriesAssets(join(work, "bin/server-methods"), ["serve", scratchFolder(), "--listen", "127.0.0.1:0"]);
});

test("a program that depends on the library carries them too", async (t) => {
  const program = join(work, "program");
  mkdirSync(join(program, "src"), { recursive: true });
  const profiles = /^\[profile\.dev\.package\][^[]*/m.exec(readFileSync(join(root, "Cargo.toml"), "utf8"))[0];
  const manifest = `[package]\nname = "program"\nedition = "2021"\n[dependencies]\nserver-methods.git = "${url}"\n`;
  writeFileSync(join(program, "Cargo.toml"), manifest + profiles);
  const main = "fn main() -> std::process::ExitCode { server_methods::Server::builder().run_cli() }";
  writeFileSync(join(program, "src/main.rs"), main);
  cpSync(join(root, "Cargo.lock"), join(program, "Cargo.lock"));
  reportCompiled(t, run(program, ["cargo", "build"], cargo));
  await assertCarriesAssets(join(serverTarget, "debug/program"), ["serve", scratchFolder(), "--listen", "127.0.0.1:0"]);
});

test("npm install gives a package that makes a call", async () => {
  const app = scratchFolder();
  writeFileSync(join(app, "package.json"), '{ "type": "module" }');
  sh(app, ["npm", "install", "--no-audit", `git+${url}`], { ...process.env, CARGO_TARGET_DIR: assetsTarget });
  const server = await (await createSite({}, { program: "test-host" })).serve();
  const script = `import { connect } from "server-methods";
    const client = await connect({ url: "${server.url}", transport: "http" });
    console.log(JSON.stringify(await client.host.add(1, 2)));`;
  assert.equal(sh(app, [process.execPath, "--input-type=module", "--eval", script]), "3\n");
  await server.stop();
});

test("the packed crate has the assets ready-made", () => {
  const crates = process.env.SERVER_METHODS_TEST_CRATES ?? join(root, "target/dist");
  const files = sh(crates, ["tar", "-tzf", "server-methods-0.1.0.crate"]).split("\n");
  for (const name of ["client.js", "console.js", "console.css", "console.html", "api.ts"]) {
    assert.ok(files.includes(`server-methods-0.1.0/assets/${name}`), name);
  }
});

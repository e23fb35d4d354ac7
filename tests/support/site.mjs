// Sites in temporary folders, served by the real binary.
import { spawn } from "node:child_process";
import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import pg from "pg";
import { caller } from "./rpc.mjs";

export const root = fileURLToPath(new URL("../..", import.meta.url));
export const programs = process.env.SERVER_METHODS_TEST_BIN ?? join(root, "target/debug");
export const PASSWORD = "correct horse battery";

const children = new Set();
const folders = [];
process.on("exit", () => {
  for (const child of children) child.kill("SIGKILL");
  for (const folder of folders) rmSync(folder, { recursive: true, force: true });
});

/** A folder that is removed when the tests end. */
export function scratchFolder() {
  folders.push(mkdtempSync(join(tmpdir(), "server-methods-test-")));
  return folders.at(-1);
}

/** Creates an empty database on a PostgreSQL server, and returns its URL. */
export async function freshDatabase(serverUrl) {
  const url = new URL(serverUrl);
  const client = new pg.Client(serverUrl);
  const name = `test_${randomUUID().replaceAll("-", "")}`;
  await client.connect();
  await client.query(`CREATE DATABASE ${name}`);
  await client.end();
  url.pathname = `/${name}`;
  return url.href;
}

function launch(program, args, env) {
  const child = spawn(join(programs, program), args, { env: { ...process.env, ...env } });
  const output = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (output[name] += text));
  child.stdin.on("error", () => {}); // a command may fail before it reads its input
  children.add(child);
  const closed = once(child, "close").finally(() => children.delete(child));
  return { child, output, closed };
}

/** Runs a command to its end, and resolves to `{ code, stdout, stderr }`. */
export async function run(args, { program = "server-methods", input = "", env = {}, timeout = 60_000 } = {}) {
  const { child, output, closed } = launch(program, args, env);
  const timer = setTimeout(() => child.kill("SIGKILL"), timeout);
  child.stdin.end(input);
  const [code] = await closed;
  clearTimeout(timer);
  return { code, ...output };
}

/** Starts a program that prints `listening on`, and rejects with its log if it ends first. */
export async function listen(program, args, env = {}) {
  const { child, output, closed } = launch(program, args, env);
  const timer = setTimeout(() => child.kill("SIGKILL"), 60_000);
  const url = await new Promise((resolve, reject) => {
    child.stdout.on("data", () => {
      const match = /listening on (\S+)\n/.exec(output.stdout);
      if (match) resolve(match[1]);
    });
    closed.then(() => reject(new Error(output.stderr)), reject);
  }).finally(() => clearTimeout(timer));
  const anonymous = caller(url);
  return {
    url,
    pid: child.pid,
    ...anonymous,
    log: () => output.stderr,
    /** A caller signed in by bearer token. */
    async as(email, password = PASSWORD) {
      const token = await anonymous.call("auth.token", email, password);
      return { token, ...caller(url, { authorization: `Bearer ${token}` }) };
    },
    /** Resolves to the exit code. */
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      return (await closed)[0];
    },
  };
}

/** Writes `files` (path to contents) as a site, on the store that TEST_STORE names unless `database` is given. */
export async function createSite(files = {}, { program = "server-methods", database } = {}) {
  const folder = scratchFolder();
  if (!database && process.env.TEST_STORE === "postgres") database = await freshDatabase(process.env.TEST_POSTGRES_URL);
  const flags = database ? ["--database", database] : [];
  const site = {
    folder,
    database,
    /** Contents of `null` remove the file. */
    write(changes) {
      for (const [path, contents] of Object.entries(changes)) {
        const file = join(folder, path);
        mkdirSync(dirname(file), { recursive: true });
        if (contents === null) rmSync(file);
        else writeFileSync(file, contents);
      }
    },
    /** `site.run("user add", ["--email", …])` */
    run: (command, args = [], options = {}) =>
      run([...command.split(" "), folder, ...args, ...flags], { program, ...options }),
    async addUser(email, roles = []) {
      const args = ["--email", email, ...roles.flatMap((role) => ["--role", role]), "--password-stdin"];
      const { code, stderr } = await site.run("user add", args, { input: PASSWORD });
      if (code !== 0) throw new Error(stderr);
    },
    serve: ({ args = [], env = {}, port = 0 } = {}) =>
      listen(program, ["serve", folder, "--listen", `127.0.0.1:${port}`, ...flags, ...args], env),
  };
  site.write(files);
  return site;
}

// Runs the manual's commands as a reader would, but on a free port.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, relative, resolve } from "node:path";
import { promisify } from "node:util";
import { freePort } from "../support/postgres.mjs";
import { listen, programs, scratchFolder } from "../support/site.mjs";

export async function openTerminal(t) {
  const folder = scratchFolder();
  const address = `127.0.0.1:${await freePort()}`;
  const env = { PATH: resolve(programs) + delimiter + process.env.PATH, SERVER_METHODS_LISTEN: address };
  const bash = relative(programs, "/bin/bash");
  const terminal = {
    folder,
    server: undefined,
    output: "",
    /** Saves a listing that names its file, runs commands, or looks for a text in the last commands' output. */
    async follow({ language, code, file }) {
      if (file) {
        mkdirSync(dirname(join(folder, file)), { recursive: true });
        return writeFileSync(join(folder, file), code);
      }
      if (language === "text") return assert.ok(terminal.output.includes(code.trim()), terminal.output);
      assert.equal(language, "sh", `this listing should name its file:\n${code}`);
      const script = code.replaceAll("127.0.0.1:8080", address);
      const serves = /^\S*server-methods serve /m;
      if (!serves.test(script)) {
        const options = { cwd: folder, env: { ...process.env, ...env }, timeout: 60_000 };
        return (terminal.output = (await promisify(execFile)("bash", ["-ec", script], options)).stdout);
      }
      await terminal.server?.stop("SIGINT");
      // With exec the shell becomes the server, so that a signal reaches it.
      terminal.server = await listen(bash, ["-ec", `cd "$0"\n${script.replace(serves, "exec $&")}`, folder], env);
    },
  };
  t.after(() => terminal.server?.stop());
  return terminal;
}

/** `cargo xtask` builds the programs under test, so its listings are the ones that the tests cannot run. */
export const needsNoBuild = ({ code }) => !code.startsWith("cargo xtask ");

// `node with-postgres.mjs COMMAND ARGS…` runs the command with TEST_POSTGRES_URL set to a throw-away cluster.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { constants } from "node:os";
import { startPostgres } from "./postgres.mjs";

const [command, ...args] = process.argv.slice(2);
if (!command) {
  console.error("usage: node with-postgres.mjs COMMAND [ARGS…]");
  process.exit(2);
}

const exitCodeOf = (signal) => 128 + constants.signals[signal];
let child;
for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) {
  // Dying of the signal would skip the clean-up.
  process.on(signal, () => (child ? child.kill(signal) : process.exit(exitCodeOf(signal))));
}

const cluster = await startPostgres();
try {
  child = spawn(command, args, { stdio: "inherit", env: { ...process.env, TEST_POSTGRES_URL: cluster.url } });
  const [code, signal] = await once(child, "exit");
  process.exitCode = code ?? exitCodeOf(signal);
} finally {
  await cluster.stop();
}

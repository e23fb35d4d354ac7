// Target folders for cargo that already hold this checkout's compiled dependencies.
import { cpSync, existsSync } from "node:fs";
import { basename, dirname, extname, join, resolve } from "node:path";
import { root, scratchFolder } from "../support/site.mjs";

const checkoutTarget = resolve(root, process.env.CARGO_TARGET_DIR ?? "target");
const OWN_CRATE = /^(lib)?(server[-_]methods|test[-_]host|bare[-_]axum|xtask)/;

function belongsToDependency(path) {
  const name = basename(path);
  const isTestProgram = basename(dirname(path)) === "deps" && extname(name) === "";
  return !OWN_CRATE.test(name) && !isTestProgram && name !== "incremental" && name !== "examples";
}

/**
 * `parts` are folders of the checkout's target. They are copied and not shared, because an install would replace the
 * binary under test, and leave a build behind for each commit that it saw.
 */
export function targetWithDependencies(parts) {
  const target = scratchFolder();
  // Cargo tells by the files' times that they are up to date.
  const options = { recursive: true, preserveTimestamps: true, filter: belongsToDependency };
  for (const part of parts) {
    const built = join(checkoutTarget, part);
    if (existsSync(built)) cpSync(built, join(target, part), options);
  }
  return target;
}

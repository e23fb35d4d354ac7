import { spawnSync } from "node:child_process";
import { join } from "node:path";
import { root } from "./site.mjs";

/** Runs tsc on a project, and returns its complaints: "" when there are none. */
export function typeErrors(project) {
  const tsc = join(root, "node_modules/typescript/bin/tsc");
  const { status, stdout, stderr } = spawnSync(process.execPath, [tsc, "-p", project], { encoding: "utf8" });
  return status === 0 ? "" : `tsc failed:\n${stdout}${stderr}`;
}

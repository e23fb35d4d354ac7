// The soak-*.test.mjs runs are short, or long with SOAK=1 (`cargo xtask soak`). They print their figures.
import { execFileSync } from "node:child_process";

export const sized = ({ short, long }) => (process.env.SOAK === "1" ? long : short);

export function report(t, figures) {
  for (const [name, value] of Object.entries(figures)) t.diagnostic(`${name}: ${value}`);
}

export function residentMegabytes(server) {
  return Math.round(execFileSync("ps", ["-o", "rss=", "-p", server.pid], { encoding: "utf8" }) / 1024);
}

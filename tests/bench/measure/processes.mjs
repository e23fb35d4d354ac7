// What /proc says of a server, its child processes included.
import { readdirSync, readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { figure } from "./report.mjs";

function read(pid, file) {
  try {
    return readFileSync(`/proc/${pid}/${file}`, "utf8");
  } catch (error) {
    if (error.code === "ENOENT" || error.code === "ESRCH") return ""; // it ended after it was listed
    throw error;
  }
}

function status(pid) {
  const text = read(pid, "stat");
  const fields = text.slice(text.lastIndexOf(")") + 2).split(" ");
  return { state: fields[0], parent: Number(fields[1]), ticks: Number(fields[11]) + Number(fields[12]) };
}

/** A thread that waits for a processor or for the disk uses no time, but is not done. */
const hasBusyThread = (pid) =>
  readdirSync(`/proc/${pid}/task`).some((thread) => ["R", "D"].includes(status(`${pid}/task/${thread}`).state));

function family(pid) {
  const everyone = readdirSync("/proc").map(Number).filter(Number.isInteger);
  return [pid, ...everyone.filter((other) => status(other).parent === pid).flatMap(family)];
}

/** The sum of each process's peak resident size. */
export function peakMemory(name, pid) {
  const kibibytes = family(pid).map((member) => Number(/VmHWM:\s*(\d+)/.exec(read(member, "status"))?.[1] ?? 0));
  return figure(`${name}, peak memory`, [(kibibytes.reduce((sum, size) => sum + size) * 1024) / 1e6], "MB");
}

/** Waits until a server has worked off the requests that a round abandoned, lest the next contender pay for them. */
export async function idle(pid) {
  const deadline = Date.now() + 30_000;
  for (let before; before !== status(pid).ticks || hasBusyThread(pid); await sleep(60)) {
    if (Date.now() > deadline) throw new Error("the server is still busy 30 s after its round");
    before = status(pid).ticks;
  }
}

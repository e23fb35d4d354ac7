// What Linux's /proc tells of the processes that a server under test has started.
import { readdirSync, readFileSync } from "node:fs";

/** A process may end at any moment, and then its files read as empty. */
function read(path) {
  try {
    return readFileSync(`/proc/${path}`, "utf8");
  } catch (error) {
    if (error.code === "ENOENT" || error.code === "ESRCH") return "";
    throw error;
  }
}

function status(pid) {
  const fields = read(`${pid}/stat`)
    .replace(/^.*\) /s, "")
    .split(" ");
  return { state: fields[0], parent: Number(fields[1]), ticks: Number(fields[11]) + Number(fields[12]) };
}

export const isAlive = (pid) => !["", "Z", "X"].includes(status(pid).state);
export const cpuTicks = (pid) => status(pid).ticks;
export const environment = (pid) => read(`${pid}/environ`);

/** Includes those that have ended and were not yet waited for. */
export const childrenOf = ({ pid }) =>
  readdirSync("/proc")
    .map(Number)
    .filter((each) => each > 0 && status(each).parent === pid);

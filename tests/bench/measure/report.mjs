// A line of a table is `{ subject, other?, target? }`, where the first two are figures.
import { availableParallelism, cpus, release, totalmem } from "node:os";
import { median } from "./rounds.mjs";

export const count = (number) => number.toLocaleString("en-US");
const rounded = (number) => number.toLocaleString("en-US", { maximumSignificantDigits: 3 });

export const figure = (name, samples, unit) => ({ name, samples, unit, median: median(samples) });

const ratio = ({ subject, other }) => subject.median / other.median;
export const atLeast = (times) => ({ text: `≥ ${times}×`, holds: (line) => ratio(line) >= times });
export const atMost = (times) => ({ text: `≤ ${times}×`, holds: (line) => ratio(line) <= times });
export const within = (most, unit) => ({ text: `≤ ${most} ${unit}`, holds: (line) => line.subject.median <= most });

function cells({ name, samples, unit, median }) {
  const spread = samples.length > 1 ? ` (${rounded(Math.min(...samples))}–${rounded(Math.max(...samples))})` : "";
  return [name, `${rounded(median)} ${unit}${spread}`];
}

function row(line) {
  const { subject, other, target } = line;
  return [
    ...cells(subject),
    ...(other ? [...cells(other), `${rounded(ratio(line))}×`] : ["", "", ""]),
    ...(target ? [target.text, target.holds(line) ? "met" : "**missed**"] : ["", ""]),
  ];
}

export function table(lines) {
  const head = ["measured", "median (min–max)", "beside", "median (min–max)", "ratio", "target", "result"];
  return [head, head.map(() => "---"), ...lines.map(row)].map((columns) => `| ${columns.join(" | ")} |`).join("\n");
}

export function tally(lines) {
  const judged = lines.filter((line) => line.target);
  const met = judged.filter((line) => line.target.holds(line)).length;
  return `Targets: ${met} met, ${judged.length - met} missed.`;
}

export function describeMachine() {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const software = `Linux ${release()}, Node ${process.version}`;
  return `${availableParallelism()} cores of ${cpus()[0].model}, ${memory}, ${software}.`;
}

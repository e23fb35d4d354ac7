// No function of ours ignores an argument: it honours it, or throws one of these errors.

import { native } from "./native.ts";

export type Options = Record<string, unknown>;

/** Whether these are what `map`, `forEach` or `Array.from({ length })` pass to a callback, besides the item. */
export function areCallbackExtras(extra: unknown[]): boolean {
  const last = extra.at(-1);
  if (extra.length === 2 && extra[0] === undefined && typeof last === "number") return true;
  if (extra.length !== 2 && extra.length !== 3) return false;
  return Array.isArray(last) ? typeof extra.at(-2) === "number" : last instanceof Set || last instanceof Map;
}

/** Whether any of the arguments after a function's last parameter was meant for it. */
export function hasExtra(extra: unknown[]): boolean {
  return extra.length > 0 && extra.some((value) => value !== undefined) && !areCallbackExtras(extra);
}

/** `signature` is the call as it should be, such as `get(id)`. */
export const tooMany = (signature: string) => `too many arguments for ${signature}`;

export function refuseExtra(signature: string, extra: unknown[]): void {
  if (hasExtra(extra)) throw new TypeError(tooMany(signature));
}

/** The same function, which throws if it is given an argument. */
export function withoutArguments<T>(signature: string, run: () => T): (...extra: unknown[]) => T {
  return (...extra) => {
    refuseExtra(signature, extra);
    return run();
  };
}

export function requireOptions(what: string, value: unknown, known?: string[]): Options {
  if (typeof value !== "object" || !value || Array.isArray(value)) throw new TypeError(`${what} must be an object`);
  const unknown = known && Object.keys(value).find((key) => !known.includes(key));
  if (unknown) throw new TypeError(`${what} have no "${unknown}"${native.immediate("suggest", [unknown, known])}`);
  return value as Options;
}

/** An option that is off unless it is given. */
export function requireFlag(what: string, value: unknown): boolean {
  if (value === true || value === 1) return true;
  if (value === false || value === 0 || value === undefined || value === null) return false;
  throw new TypeError(`${what} must be true or false, not a value of type ${typeof value}`);
}

// Lets the server follow a password through JSON text. `js/passwords.rs` is the other side.

import { define } from "./bridge.ts";
import { native } from "./native.ts";

type Visitor = (this: unknown, key: string, value: unknown) => unknown;

const { stringify: plainStringify, parse: plainParse } = JSON;

function stringify(value: unknown, replacer?: Visitor | string[] | null, space?: string | number): string {
  if (!native.holdsPasswords()) return plainStringify(value, replacer as Visitor, space);
  if (Array.isArray(replacer)) {
    // A list of keys leaves no place for a function, so the keys are picked in a second pass.
    const whole = stringify(value);
    return whole && plainStringify(plainParse(whole), replacer, space);
  }
  const concealing: Visitor = function (key, found) {
    const replaced = typeof replacer === "function" ? replacer.call(this, key, found) : found;
    return typeof replaced === "string" ? native.conceal(replaced) : replaced;
  };
  return plainStringify(value, concealing, space);
}

function parse(text: string, reviver?: Visitor): unknown {
  if (!native.holdsPasswords()) return plainParse(text, reviver);
  return plainParse(text, function (key, found, ...context: []) {
    const revealed = typeof found === "string" ? native.reveal(found) : found;
    return typeof reviver === "function" ? reviver.call(this, key, revealed, ...context) : revealed;
  });
}

export function followPasswords(): void {
  define(JSON, "stringify", stringify);
  define(JSON, "parse", parse);
}

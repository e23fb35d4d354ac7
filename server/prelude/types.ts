// `$t`

import { refuseExtra, withoutArguments } from "./arguments.ts";

interface Description {
  kind: string;
  [key: string]: unknown;
}

/** The argument of `.optional()` or the like. */
function isSwitchedOn(method: string, args: unknown[]): boolean {
  if (args.length === 0) return true;
  if (args.length > 1 || typeof args[0] !== "boolean") throw new TypeError(`.${method}() takes true, false or nothing`);
  return args[0];
}

export class Type {
  readonly #description: Description;

  constructor(description: Description) {
    this.#description = description;
  }

  #with(changes: object): Type {
    return new Type({ ...this.#description, ...changes });
  }

  #bound(side: "min" | "max", bound: unknown, extra: unknown[]): Type {
    refuseExtra(`.${side}(bound)`, extra);
    const { kind } = this.#description;
    const number = bound instanceof Date || typeof bound === "bigint" ? Number(bound) : bound;
    if (kind === "bool" || kind === "enum") throw new TypeError(`$t.${kind}() has no .${side}()`);
    if (!Number.isFinite(number)) throw new TypeError(`.${side}() needs a number`);
    if (typeof bound === "bigint" && BigInt(number as number) !== bound) {
      throw new TypeError(`.${side}(${bound}n) cannot be kept exactly; use a bound that a double can hold`);
    }
    return this.#with({ [side]: number });
  }

  optional(...args: unknown[]): Type {
    return this.#with({ optional: isSwitchedOn("optional", args) });
  }

  nullable(...args: unknown[]): Type {
    return this.#with({ nullable: isSwitchedOn("nullable", args) });
  }

  min(bound: unknown, ...extra: unknown[]): Type {
    return this.#bound("min", bound, extra);
  }

  max(bound: unknown, ...extra: unknown[]): Type {
    return this.#bound("max", bound, extra);
  }

  doc(text: string, ...extra: unknown[]): Type {
    refuseExtra(".doc(text)", extra);
    return this.#with({ doc: String(text) });
  }

  email(...args: unknown[]): Type {
    if (this.#description.kind !== "string") throw new TypeError("only $t.string() has .email()");
    return this.#with({ format: isSwitchedOn("email", args) ? "email" : undefined });
  }

  toJSON(): Description {
    return this.#description;
  }
}

export function requireType(what: string, value: unknown, mayBeRest = false): Description {
  if (!(value instanceof Type)) throw new TypeError(`${what} must be a type, such as $t.string()`);
  if (value.toJSON().kind === "rest" && !mayBeRest)
    throw new TypeError(`${what} cannot be $t.rest(): only the last parameter can`);
  return value.toJSON();
}

export function requireFields(what: string, fields: unknown, mayEndInRest = false): object[] {
  if (typeof fields !== "object" || !fields || fields instanceof Type || Array.isArray(fields)) {
    throw new TypeError(`${what} must be an object of types, such as { name: $t.string() }`);
  }
  return Object.entries(fields).map(([name, type], index, all) => ({
    name,
    type: requireType(`${what}: "${name}"`, type, mayEndInRest && index === all.length - 1),
  }));
}

const simple = (kind: string) => withoutArguments(`$t.${kind}()`, () => new Type({ kind }));

function holder(kind: string): (of: unknown) => Type {
  return (of, ...extra: unknown[]) => {
    refuseExtra(`$t.${kind}(type)`, extra);
    return new Type({ kind, of: requireType(`the argument of $t.${kind}()`, of) });
  };
}

export const $t = Object.freeze({
  ...Object.fromEntries(
    ["string", "bool", "int", "double", "bigint", "datetime", "bytes", "any"].map((it) => [it, simple(it)]),
  ),
  array: holder("array"),
  record: holder("record"),
  rest: holder("rest"),
  object(fields: unknown, ...extra: unknown[]) {
    refuseExtra("$t.object(fields)", extra);
    return new Type({ kind: "object", fields: requireFields("the argument of $t.object()", fields) });
  },
  enum(values: unknown, ...extra: unknown[]) {
    refuseExtra("$t.enum(values)", extra);
    if (!Array.isArray(values) || !values.length || values.some((value) => typeof value !== "string")) {
      throw new TypeError('$t.enum() needs an array of strings, such as ["a", "b"]');
    }
    return new Type({ kind: "enum", values: [...values] });
  },
});

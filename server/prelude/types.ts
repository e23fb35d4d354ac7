// `$t`

interface Description {
  kind: string;
  [key: string]: unknown;
}

export class Type {
  readonly #description: Description;

  constructor(description: Description) {
    this.#description = description;
  }

  #with(changes: object): Type {
    return new Type({ ...this.#description, ...changes });
  }

  #bound(side: "min" | "max", bound: unknown): Type {
    const { kind } = this.#description;
    const number = bound instanceof Date || typeof bound === "bigint" ? Number(bound) : bound;
    if (kind === "bool" || kind === "enum") throw new TypeError(`$t.${kind}() has no .${side}()`);
    if (!Number.isFinite(number)) throw new TypeError(`.${side}() needs a number`);
    if (typeof bound === "bigint" && BigInt(number as number) !== bound) {
      throw new TypeError(`.${side}(${bound}n) cannot be kept exactly; use a bound that a double can hold`);
    }
    return this.#with({ [side]: number });
  }

  optional(): Type {
    return this.#with({ optional: true });
  }

  nullable(): Type {
    return this.#with({ nullable: true });
  }

  min(bound: unknown): Type {
    return this.#bound("min", bound);
  }

  max(bound: unknown): Type {
    return this.#bound("max", bound);
  }

  doc(text: string): Type {
    return this.#with({ doc: String(text) });
  }

  email(): Type {
    if (this.#description.kind !== "string") throw new TypeError("only $t.string() has .email()");
    return this.#with({ format: "email" });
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

const simple = (kind: string) => () => new Type({ kind });
const holder = (kind: string) => (of: unknown) =>
  new Type({ kind, of: requireType(`the argument of $t.${kind}()`, of) });

export const $t = Object.freeze({
  ...Object.fromEntries(
    ["string", "bool", "int", "double", "bigint", "datetime", "bytes", "any"].map((it) => [it, simple(it)]),
  ),
  array: holder("array"),
  record: holder("record"),
  rest: holder("rest"),
  object: (fields: unknown) =>
    new Type({ kind: "object", fields: requireFields("the argument of $t.object()", fields) }),
  enum(values: unknown) {
    if (!Array.isArray(values) || !values.length || values.some((value) => typeof value !== "string")) {
      throw new TypeError('$t.enum() needs an array of strings, such as ["a", "b"]');
    }
    return new Type({ kind: "enum", values: [...values] });
  },
});

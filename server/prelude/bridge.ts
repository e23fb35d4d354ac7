// The JavaScript half of passing values, errors and host objects between Rust and a script.
// Extensions evaluate it for every run, so classes are built only when they are first used.

/** Rust's reference to a host object, or to a class alone. */
type Handle = object;

/** As `Role` in Rust. */
const enum Role {
  Constructor,
  Method,
  Static,
  Getter,
  Setter,
  GetItem,
  SetItem,
  ItemKeys,
}

interface Native {
  classOf(nameOrInstance: string | Handle): Handle;
  describe(type: Handle): { name: string; members: [Role, string][]; numericKeys: boolean };
  invoke(target: Handle, role: Role, name: string, args: unknown[]): unknown;
  callFunction(name: string, args: unknown[]): unknown;
  instance(name: string): unknown;
}

type ItemKey = string & { isItem: true };
type Wrapper = { [HANDLE]: Handle };
type Binding = { type: object; wrap(handle: Handle): object };
type ExceptionOptions = { kind?: string; details?: unknown; issues?: unknown[]; cause?: unknown };

const HANDLE = Symbol("host object");
const sharedContents = new WeakMap<Handle, { native: Native; objects: Map<string, unknown> }>();
const FAULTS = ["TypeError", "ReferenceError", "SyntaxError", "RangeError", "URIError", "InternalError"];

function requireExceptionOptions(options: unknown, extra: unknown[]): void {
  const usage = "new ServerMethodException(message, { kind, details, issues, cause })";
  if (typeof options !== "object" || extra.some((value) => value !== undefined)) throw new TypeError(`write ${usage}`);
  // Another error may serve as the options, to lend its kind and details.
  if (options instanceof Error) return;
  const unknown = Object.keys(options ?? {}).find((key) => !["kind", "details", "issues", "cause"].includes(key));
  if (unknown) throw new TypeError(`${usage} has no option "${unknown}"`);
}

export class ServerMethodException extends Error {
  override name = "ServerMethodException";
  kind: string;
  details: unknown;
  issues: unknown[];

  constructor(message: string, options: ExceptionOptions = {}, ...extra: unknown[]) {
    super(message, options);
    // A subclass may pass on options that are its own.
    if (new.target === ServerMethodException) requireExceptionOptions(options, extra);
    this.kind = options.kind ?? "application";
    this.details = options.details;
    this.issues = options.issues ?? [];
  }
}

export function define(target: object, name: PropertyKey, value: unknown): void {
  Object.defineProperty(target, name, { value, writable: true, configurable: true });
}

function defineLazily(name: string, make: () => unknown): void {
  const set = (value: unknown) => define(globalThis, name, value);
  const get = () => {
    set(make());
    return Reflect.get(globalThis, name);
  };
  Object.defineProperty(globalThis, name, { get, set, configurable: true });
}

/**
 * Rust stores copies, but a script expects `map.get("rows").push(row)` to change the map. So the objects that go into
 * or come out of our two collections are remembered here, and stored again whenever Rust is about to read them all.
 */
function withSharedContents(native: Native): Native {
  const invoke: Native["invoke"] = (handle, role, name, args) => {
    const shared = sharedContents.get(handle) ?? { native, objects: new Map<string, unknown>() };
    const key = typeof args[0] === "object" ? JSON.stringify(args[0]) : String(args[0]);
    const reads = role === Role.GetItem || /^get/i.test(name);
    if (reads && shared.objects.has(key)) return shared.objects.get(key);
    if (name === "toJSON" || name === "Values") storeSharedContents(handle);
    const result = native.invoke(handle, role, name, args);
    const writes = role === Role.SetItem || name === "put" || (name === "Add" && result);
    if (writes || /^remove$/i.test(name)) shared.objects.delete(key);
    if (name === "Clear") shared.objects.clear();
    const isStored =
      writes || (reads && (name !== "getOrDefault" || native.invoke(handle, role, "containsKey", [key])));
    const value = writes ? args[1] : result;
    if (isStored && typeof value === "object" && value) {
      shared.objects.set(key, value);
      sharedContents.set(handle, shared);
    }
    return result;
  };
  return { ...native, invoke };
}

function storeSharedContents(handle: Handle): void {
  const shared = sharedContents.get(handle);
  // Absent meanwhile, so that a map which contains itself does not lead back here.
  if (!shared || !sharedContents.delete(handle)) return;
  try {
    for (const entry of shared.objects) shared.native.invoke(handle, Role.SetItem, "", entry);
  } finally {
    sharedContents.set(handle, shared);
  }
}

/** Sends the keys that are not members to the class's indexer. */
function indexer(
  native: Native,
  className: string,
  members: [Role, string][],
  numeric: boolean,
): ProxyHandler<Wrapper> {
  const has = (wanted: Role) => members.some(([role]) => role === wanted);
  // `await` and JSON.stringify ask every object for the first two.
  const reserved = new Set([
    "then",
    "toJSON",
    ...members.filter(([role]) => role !== Role.Static).map(([, name]) => name),
  ]);
  reserved.delete("");
  const isItem = (key: string | symbol): key is ItemKey =>
    typeof key === "string" && !reserved.has(key) && (!numeric || String(Number(key)) === key);
  const keys = (target: Wrapper) =>
    has(Role.ItemKeys) ? (native.invoke(target[HANDLE], Role.ItemKeys, "", []) as string[]) : [];
  const read = (target: Wrapper, key: string) =>
    native.invoke(target[HANDLE], Role.GetItem, "", [numeric ? Number(key) : key]);
  const hasItem = (target: Wrapper, key: string | symbol) => isItem(key) && keys(target).includes(key);
  return {
    get(target, key, receiver) {
      const item = isItem(key) && has(Role.GetItem) ? read(target, key) : undefined;
      return item === undefined ? Reflect.get(target, key, receiver) : item;
    },
    set(target, key, value, receiver) {
      // A key named like a method can be stored, though only a method can read it back.
      const isStorable =
        isItem(key) || (!numeric && members.some(([role, name]) => role === Role.Method && name === key));
      if (isStorable && has(Role.SetItem))
        native.invoke(target[HANDLE], Role.SetItem, "", [numeric ? Number(key) : key, value]);
      else if (members.some(([role, name]) => role === Role.Setter && name === key))
        Reflect.set(target, key, value, receiver);
      else throw new TypeError(`${className}.${String(key)} is read-only`);
      return true;
    },
    deleteProperty(_, key) {
      throw new TypeError(`delete does not work on a ${className}: remove ${String(key)} with its method`);
    },
    has: (target, key) => key in target || hasItem(target, key),
    ownKeys: keys,
    getOwnPropertyDescriptor: (target, key) =>
      typeof key === "string" &&
      (isItem(key) || keys(target).includes(key)) &&
      has(Role.GetItem) &&
      read(target, key) !== undefined
        ? { value: read(target, key), enumerable: true, configurable: true, writable: true }
        : undefined,
  };
}

function bind(native: Native, classHandle: Handle): Binding {
  const { name: className, members, numericKeys } = native.describe(classHandle);
  if (className === "Dictionary" || className === "HashMap") native = withSharedContents(native);
  // A function, because unlike a class it may return the object that Rust made, with or without `new`.
  const type = function (...args: unknown[]) {
    return native.invoke(classHandle, Role.Constructor, "", args);
  };
  define(type, "name", className);
  for (const [role, name] of members) {
    const member = (as: Role) =>
      function (this: Wrapper | undefined, ...args: unknown[]) {
        return native.invoke(this?.[HANDLE] ?? classHandle, as, name, name === "toJSON" ? [] : args); // JSON.stringify passes a key
      };
    if (role === Role.Static) define(type, name, member(role).bind(undefined));
    if (role === Role.Method) define(type.prototype, name, member(role));
    if (role === Role.Getter) {
      const refuse = () => {
        throw new TypeError(`${className}.${name} is read-only`);
      };
      const writable = members.some((other) => other[0] === Role.Setter && other[1] === name);
      Object.defineProperty(type.prototype, name, { get: member(role), set: writable ? member(Role.Setter) : refuse });
    }
  }
  const traps = members.some(([role]) => role >= Role.GetItem) && indexer(native, className, members, numericKeys);
  const wrap = (handle: Handle) => {
    const wrapper = Object.create(type.prototype);
    define(wrapper, HANDLE, handle);
    return traps ? new Proxy(wrapper, traps) : wrapper;
  };
  return { type, wrap };
}

/** What Rust should make of an object that is not plain. */
function classify(value: object): [string, unknown] {
  const { toJSON, then, [HANDLE]: handle } = value as Record<PropertyKey, unknown>;
  if (handle) {
    storeSharedContents(handle as Handle);
    return ["host", handle];
  }
  if (value instanceof Date) return ["date", value.getTime()];
  if (value instanceof Uint8Array) return ["bytes", (value as unknown as { toBase64(): string }).toBase64()];
  if (typeof then === "function") return ["refuse", "a promise (is an `await` missing?)"];
  if (typeof toJSON === "function") return ["instead", toJSON.call(value)];
  if (value instanceof Error) return ["instead", `${value.name}: ${value.message}`];
  if (Array.isArray(value)) return ["instead", [...value]];
  const tag = Object.prototype.toString.call(value).slice(8, -1);
  return tag === "Object" ? ["instead", { ...value }] : ["refuse", `a ${tag}`];
}

/** The parts of an exception for anything that a script throws. */
function explain(thrown: unknown): object {
  if (typeof thrown === "string") return { kind: "application", message: thrown };
  // With no memory left for an Error, QuickJS throws null.
  if (
    thrown === null ||
    (thrown instanceof Error && thrown.name === "InternalError" && /memory|too long/.test(thrown.message))
  ) {
    return { kind: "limit", message: "the script ran out of memory", exhausted: true };
  }
  if (!(thrown instanceof Error)) {
    const { message, details } = Object(thrown);
    if (typeof message === "string") return { kind: "application", message, details };
    return { kind: "internal", message: `the script threw a value of type ${typeof thrown}, not an Error` };
  }
  const { name, stack, details } = thrown as Error & { details?: unknown };
  const message = String(thrown.message);
  if (thrown instanceof ServerMethodException)
    return { kind: thrown.kind, message, stack, details, issues: thrown.issues };
  if (name === "RangeError" && message.includes("call stack"))
    return { kind: "limit", message: "the script recursed too deep", stack };
  if (FAULTS.includes(name)) return { kind: "internal", message: `${name}: ${message}`, stack };
  return { kind: "application", message, stack, details };
}

export default function install(native: Native, classes: string[], functions: string[], instances: string[]): object {
  const bindings = new Map<string, Binding>();
  const binding = (name: string, example: string | Handle) => {
    if (!bindings.has(name)) bindings.set(name, bind(native, native.classOf(example)));
    return bindings.get(name)!;
  };
  for (const name of classes) defineLazily(name, () => binding(name, name).type);
  for (const name of instances) defineLazily(name, () => native.instance(name));
  for (const name of functions) define(globalThis, name, (...args: unknown[]) => native.callFunction(name, args));
  define(globalThis, "ServerMethodException", ServerMethodException);
  const fromBase64 = (Uint8Array as unknown as { fromBase64(text: string): Uint8Array }).fromBase64;
  const [OriginalDate, bigint] = [Date, BigInt];
  return {
    plain: Object.prototype,
    classify,
    explain,
    bigint,
    bytes: (text: string) => fromBase64(text),
    date: (time: number) => new OriginalDate(time),
    wrap: (name: string, handle: Handle) => binding(name, handle).wrap(handle),
    raise: (message: string, options: ExceptionOptions) => new ServerMethodException(message, options),
  };
}

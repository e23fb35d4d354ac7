// `$app.doctype()`. Nothing runs until it is awaited, so that `.where()` and `.bypass()` can follow.

import { hasExtra, tooMany } from "./arguments.ts";
import { ServerMethodException } from "./bridge.ts";
import { native } from "./native.ts";

const invalid = (message: string) => new ServerMethodException(message, { kind: "validation" });
/** A copy, so that a loop may reuse one object for writes that it awaits together. */
const snapshot = (doc: unknown) => (doc?.constructor === Object ? { ...doc } : doc);

/** For `.bypass()` and `.all()`. A variable that is undefined by mistake must lift no safeguard. */
const saysYes = (args: unknown[]) => args.length === 0 || args[0] === true;
const isObject = (value: unknown): value is object =>
  typeof value === "object" && value !== null && !Array.isArray(value);

function refuseExtra(signature: string, extra: unknown[]): void {
  if (hasExtra(extra)) throw invalid(tooMany(signature));
}

function requireUpdateOptions(options: unknown): void {
  if (options === undefined || options === null) return;
  if (!isObject(options) || options instanceof Date) throw invalid("update()'s options are { ifUpdatedAt }");
  for (const [key, value] of Object.entries(options)) {
    if (key !== "ifUpdatedAt") throw invalid(`update()'s options are { ifUpdatedAt }, and have no "${key}"`);
    const isTime = typeof value === "string" || value instanceof Date;
    if (!isTime && value !== undefined && value !== null) throw invalid("ifUpdatedAt must be a string or a Date");
  }
}

class Operation {
  protected result?: Promise<unknown>;
  #ticket?: number;

  constructor(
    protected collection: Collection,
    protected operation: string,
    protected args: unknown[],
    writes: boolean,
  ) {
    if (writes) this.#ticket = native.built(new Error());
  }

  bypass(...args: unknown[]): this {
    this.refuseExtra(".bypass(flag)", args.slice(1));
    if (saysYes(args)) this.collection = this.collection.bypass();
    return this;
  }

  protected refuse(message: string): never {
    this.abandon();
    throw invalid(message);
  }

  protected refuseExtra(signature: string, extra: unknown[]): void {
    if (hasExtra(extra)) this.refuse(tooMany(signature));
  }

  protected run(): Promise<unknown> {
    return native.request(this.operation, [this.collection.name, this.collection.bypassed, ...this.args]);
  }

  protected abandon(): void {
    if (this.#ticket !== undefined) native.started(this.#ticket);
  }

  then(fulfilled?: (value: unknown) => unknown, rejected?: (reason: unknown) => unknown): Promise<unknown> {
    if (!this.result) {
      this.abandon();
      this.result = this.run();
    }
    return this.result.then(fulfilled, rejected);
  }

  catch(rejected: (reason: unknown) => unknown): Promise<unknown> {
    return this.then(undefined, rejected);
  }

  finally(callback: () => void): Promise<unknown> {
    return this.then().finally(callback);
  }
}

interface Selection {
  where: unknown[][];
  sort?: string;
  limit?: number;
  page?: number;
  fields?: string[];
  all?: boolean;
}

class Builder extends Operation {
  #selection: Selection = { where: [] };

  constructor(collection: Collection, operation: string, writes: boolean, fields: (string | string[])[] = []) {
    super(collection, operation, [], writes);
    this.#change({});
    if (fields.length) this.fields(...fields);
  }

  /** Awaited again after a change, a builder runs again. */
  #change(changes: Partial<Selection>): this {
    this.args[0] = this.#selection = { ...this.#selection, ...changes };
    this.result = undefined;
    return this;
  }

  #refuseInCount(method: string): void {
    if (this.operation === "count") this.refuse(`count() counts all that match, so it takes no .${method}()`);
  }

  #whole(name: "limit" | "page", value: number, extra: unknown[]): this {
    this.#refuseInCount(name);
    this.refuseExtra(`.${name}(number)`, extra);
    if (!Number.isSafeInteger(value) || value < 0)
      this.refuse(`.${name}() needs a whole number, not ${JSON.stringify(value)}`);
    return this.#change({ [name]: value });
  }

  /** An undefined value is left out, and so refused, rather than taken for null. */
  where(field: string, operator: string, value?: unknown, ...extra: unknown[]): this {
    this.refuseExtra(".where(field, operator, value)", extra);
    const condition = value === undefined ? [field, operator] : [field, operator, value];
    return this.#change({ where: [...this.#selection.where, condition] });
  }

  sort(field: string, direction = "asc", ...extra: unknown[]): this {
    this.#refuseInCount("sort");
    this.refuseExtra(".sort(field, direction)", extra);
    if (!/^(asc|desc)$/i.test(direction))
      this.refuse(`.sort() goes "asc" or "desc", not ${JSON.stringify(direction)}`);
    const key = /desc/i.test(direction) ? `-${field}` : field;
    return this.#change({ sort: this.#selection.sort ? `${this.#selection.sort},${key}` : key });
  }

  limit(count: number, ...extra: unknown[]): this {
    return this.#whole("limit", count, extra);
  }

  page(number: number, ...extra: unknown[]): this {
    return this.#whole("page", number, extra);
  }

  fields(...names: (string | string[])[]): this {
    if (this.operation !== "select") this.refuse(".fields() belongs to select()");
    return this.#change({ fields: names.flat() });
  }

  all(...args: unknown[]): this {
    this.refuseExtra(".all(flag)", args.slice(1));
    return this.#change({ all: saysYes(args) });
  }

  set(patch: unknown, ...extra: unknown[]): this {
    if (this.operation !== "updateAll") this.refuse(".set() belongs to update()");
    // `.set(condition && patch)` sets nothing, as a spread would.
    if (patch && !isObject(patch)) this.refuse(".set() needs an object of fields");
    this.refuseExtra(".set(patch)", extra);
    this.args[1] = { ...(this.args[1] as object), ...(patch as object) };
    return this.#change({});
  }

  protected override run(): Promise<unknown> {
    if (this.operation !== "select") return super.run();
    const selection = this.#selection;
    return super.run().then((result) => {
      const [docs, known] = result as [unknown[], number | null];
      // Counting a large table is slow, so it waits until someone asks.
      let count = known;
      const { name, bypassed } = this.collection;
      const get = () => (count ??= native.immediate("count", [name, bypassed, selection]) as number);
      return Object.defineProperties(docs, { docs: { get: () => docs }, count: { get } });
    });
  }
}

export class Collection {
  constructor(
    readonly name: string,
    readonly bypassed = false,
  ) {}

  /** It never takes back an earlier bypass. */
  bypass(...args: unknown[]): Collection {
    refuseExtra(".bypass(flag)", args.slice(1));
    return saysYes(args) ? new Collection(this.name, true) : this;
  }

  get(id: unknown, ...extra: unknown[]): Operation {
    refuseExtra("get(id)", extra);
    return new Operation(this, "get", [id], false);
  }

  insert(doc: unknown, ...extra: unknown[]): Operation {
    refuseExtra("insert(doc)", extra);
    return new Operation(this, "insert", [snapshot(doc)], true);
  }

  /** The count of arguments decides, so that an id that is undefined by mistake starts no bulk write. */
  update(...args: unknown[]): Operation {
    if (args.length === 0) return new Builder(this, "updateAll", true);
    refuseExtra("update(id, patch, options)", args.slice(3));
    requireUpdateOptions(args[2]);
    return new Operation(this, "update", args.slice(0, 3).map(snapshot), true);
  }

  delete(...args: unknown[]): Operation {
    if (args.length === 0) return new Builder(this, "deleteAll", true);
    refuseExtra("delete(id)", args.slice(1));
    return new Operation(this, "delete", [args[0]], true);
  }

  submit(id: unknown, ...extra: unknown[]): Operation {
    refuseExtra("submit(id)", extra);
    return new Operation(this, "submit", [id], true);
  }

  cancel(id: unknown, ...extra: unknown[]): Operation {
    refuseExtra("cancel(id)", extra);
    return new Operation(this, "cancel", [id], true);
  }

  select(...fields: (string | string[])[]): Builder {
    return new Builder(this, "select", false, fields);
  }

  count(...extra: unknown[]): Builder {
    refuseExtra("count(); filter with .where()", extra);
    return new Builder(this, "count", false);
  }
}

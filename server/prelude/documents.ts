// `$app.doctype()`. Nothing runs until it is awaited, so that `.where()` and `.bypass()` can follow.

import { ServerMethodException } from "./bridge.ts";
import { native } from "./native.ts";

const invalid = (message: string) => new ServerMethodException(message, { kind: "validation" });
/** A copy, so that a loop may reuse one object for writes that it awaits together. */
const snapshot = (doc: unknown) => (doc?.constructor === Object ? { ...doc } : doc);

class Operation {
  #result?: Promise<unknown>;
  #ticket?: number;

  constructor(
    protected collection: Collection,
    protected operation: string,
    protected args: unknown[],
    writes: boolean,
  ) {
    if (writes) this.#ticket = native.built(new Error());
  }

  bypass(): this {
    this.collection = this.collection.bypass();
    return this;
  }

  protected run(): Promise<unknown> {
    return native.request(this.operation, [this.collection.name, this.collection.bypassed, ...this.args]);
  }

  protected abandon(): void {
    if (this.#ticket !== undefined) native.started(this.#ticket);
  }

  then(fulfilled?: (value: unknown) => unknown, rejected?: (reason: unknown) => unknown): Promise<unknown> {
    if (!this.#result) {
      this.abandon();
      this.#result = this.run();
    }
    return this.#result.then(fulfilled, rejected);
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
    this.args.push(this.#selection);
    if (fields.length) this.fields(...fields);
  }

  #refuse(message: string): never {
    this.abandon();
    throw invalid(message);
  }

  #whole(name: "limit" | "page", value: number): this {
    if (!Number.isSafeInteger(value) || value < 0) this.#refuse(`.${name}() needs a whole number, not ${JSON.stringify(value)}`);
    this.#selection[name] = value;
    return this;
  }

  /** An undefined value is left out, and so refused, rather than taken for null. */
  where(field: string, operator: string, value?: unknown): this {
    this.#selection.where.push(value === undefined ? [field, operator] : [field, operator, value]);
    return this;
  }

  sort(field: string, direction = "asc"): this {
    if (!/^(asc|desc)$/i.test(direction)) this.#refuse(`.sort() goes "asc" or "desc", not ${JSON.stringify(direction)}`);
    const key = /desc/i.test(direction) ? `-${field}` : field;
    this.#selection.sort = this.#selection.sort ? `${this.#selection.sort},${key}` : key;
    return this;
  }

  limit(count: number): this {
    return this.#whole("limit", count);
  }

  page(number: number): this {
    return this.#whole("page", number);
  }

  fields(...names: (string | string[])[]): this {
    this.#selection.fields = names.flat();
    return this;
  }

  all(): this {
    this.#selection.all = true;
    return this;
  }

  set(patch: object): this {
    if (this.operation !== "updateAll") this.#refuse(".set() belongs to update()");
    this.args[1] = { ...(this.args[1] as object), ...patch };
    return this;
  }

  protected override run(): Promise<unknown> {
    if (this.operation !== "select") return super.run();
    return super.run().then((result) => {
      const [docs, known] = result as [unknown[], number | null];
      // Counting a large table is slow, so it waits until someone asks.
      let count = known;
      const { name, bypassed } = this.collection;
      const get = () => (count ??= native.immediate("count", [name, bypassed, this.#selection]) as number);
      return Object.defineProperties(docs, { docs: { get: () => docs }, count: { get } });
    });
  }
}

export class Collection {
  constructor(
    readonly name: string,
    readonly bypassed = false,
  ) {}

  bypass(): Collection {
    return new Collection(this.name, true);
  }

  get(id: unknown): Operation {
    return new Operation(this, "get", [id], false);
  }

  insert(doc: unknown): Operation {
    return new Operation(this, "insert", [snapshot(doc)], true);
  }

  /** The count of arguments decides, so that an id that is undefined by mistake starts no bulk write. */
  update(...args: unknown[]): Operation {
    return args.length ? new Operation(this, "update", args.map(snapshot), true) : new Builder(this, "updateAll", true);
  }

  delete(...args: unknown[]): Operation {
    return args.length ? new Operation(this, "delete", args, true) : new Builder(this, "deleteAll", true);
  }

  submit(id: unknown): Operation {
    return new Operation(this, "submit", [id], true);
  }

  cancel(id: unknown): Operation {
    return new Operation(this, "cancel", [id], true);
  }

  select(...fields: (string | string[])[]): Builder {
    return new Builder(this, "select", false, fields);
  }

  count(): Builder {
    return new Builder(this, "count", false);
  }
}

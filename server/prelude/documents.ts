// `$app.doctype()`. Nothing runs until it is awaited, so that `.where()` and `.bypass()` can follow.

import { ServerMethodException } from "./bridge.ts";
import { native } from "./native.ts";

const invalid = (message: string) => new ServerMethodException(message, { kind: "validation" });
/** A copy, so that a loop may reuse one object for writes that it awaits together. */
const snapshot = (doc: unknown) => (doc?.constructor === Object ? { ...doc } : doc);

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

  #refuse(message: string): never {
    this.abandon();
    throw invalid(message);
  }

  #whole(name: "limit" | "page", value: number): this {
    if (!Number.isSafeInteger(value) || value < 0)
      this.#refuse(`.${name}() needs a whole number, not ${JSON.stringify(value)}`);
    return this.#change({ [name]: value });
  }

  /** An undefined value is left out, and so refused, rather than taken for null. */
  where(field: string, operator: string, value?: unknown): this {
    const condition = value === undefined ? [field, operator] : [field, operator, value];
    return this.#change({ where: [...this.#selection.where, condition] });
  }

  sort(field: string, direction = "asc"): this {
    if (!/^(asc|desc)$/i.test(direction))
      this.#refuse(`.sort() goes "asc" or "desc", not ${JSON.stringify(direction)}`);
    const key = /desc/i.test(direction) ? `-${field}` : field;
    return this.#change({ sort: this.#selection.sort ? `${this.#selection.sort},${key}` : key });
  }

  limit(count: number): this {
    return this.#whole("limit", count);
  }

  page(number: number): this {
    return this.#whole("page", number);
  }

  fields(...names: (string | string[])[]): this {
    return this.#change({ fields: names.flat() });
  }

  all(): this {
    return this.#change({ all: true });
  }

  set(patch: object): this {
    if (this.operation !== "updateAll") this.#refuse(".set() belongs to update()");
    this.args[1] = { ...(this.args[1] as object), ...patch };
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

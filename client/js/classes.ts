// What must be a JavaScript class or function. The wasm module imports this file; `src/js.rs` is the other side.

import type { CallOptions, ErrorKind, Exception, Issue, Parameter, ServerMethod, TypeDescription } from "./api.ts";

export class ServerMethodException extends Error implements Exception {
  override name = "ServerMethodException";
  readonly isException = true;
  readonly kind: ErrorKind = "application";
  readonly code: number = -32000;
  readonly method: string | undefined;
  readonly requestId: string | undefined;
  readonly details: unknown;
  readonly status: number | undefined;
  readonly issues: Issue[] = [];

  constructor(message: string, fields?: object) {
    super(message);
    Object.assign(this, fields);
  }

  getMessage(): string {
    return this.message;
  }

  toJSON(): object {
    return { ...this, message: this.message };
  }
}

export const Empty = Object.freeze({ isException: false });

export function describeMethod(
  name: string,
  params: { name: string; type: TypeDescription }[],
  typeNames: string[],
): ServerMethod {
  const parameters = params.map<Parameter>((param, index) => ({
    getName: () => param.name,
    getType: () => param.type,
    getTypeName: () => typeNames[index],
  }));
  return { getName: () => name, getParameters: () => [...parameters] };
}

interface Core {
  call(slot: number, args: unknown[], options: CallOptions | undefined): unknown;
  call_blocking(slot: number, args: unknown[], options: CallOptions | undefined): unknown;
}

export function makeStub(core: Core, slot: number, options?: CallOptions): object {
  return Object.assign((...args: unknown[]) => core.call(slot, args, options), {
    sync: (...args: unknown[]) => core.call_blocking(slot, args, options),
    with: (more: CallOptions) => makeStub(core, slot, { ...options, ...more }),
  });
}

interface Reader {
  next(): Promise<IteratorResult<unknown>>;
  stop(): void;
  free(): void;
}

export function makeIterator(reader: Reader | undefined, ready: Promise<void>): object {
  // A failure also reaches `next`, so a page need not look at `ready`.
  ready.catch(() => {});
  // Left to the garbage collector, ended streams would pile up in wasm memory.
  const release = () => {
    reader?.free();
    reader = undefined;
  };
  return {
    ready,
    next() {
      const result = reader?.next() ?? Promise.resolve({ done: true, value: undefined });
      result.then(({ done }) => done && release(), release);
      return result;
    },
    async return(value: unknown) {
      reader?.stop();
      await undefined; // `stop` may have been called from inside the reader, through an observer
      release();
      return { done: true, value };
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

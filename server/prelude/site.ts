// The globals of a site's scripts.

import { define } from "./bridge.ts";
import { $background, $doctype, $events, $extend, $method, describeExports, functions } from "./definitions.ts";
import { Collection } from "./documents.ts";
import { connect, type Native } from "./native.ts";
import { followPasswords } from "./passwords.ts";
import { $t } from "./types.ts";
import { fetch, Headers, Response, TextDecoder, TextEncoder } from "./web.ts";

/** One step of a streaming method. Arrays tell an item that is undefined from the end. */
async function step(iterator: AsyncIterator<unknown>, stop: boolean): Promise<unknown[]> {
  const result = await (stop ? iterator.return?.() : iterator.next());
  return !result || result.done || stop ? [] : [result.value];
}

export default function install(native: Native): object {
  connect(native);
  followPasswords();
  const queueJob = (name: unknown, data?: unknown, options?: unknown) =>
    native.request("queueJob", [name, data, options]);
  // Getters, so that a runtime never holds on to a caller.
  const $app = Object.freeze({
    doctype: (name: string) => new Collection(name),
    dispatch: (event: unknown, payload?: unknown, scope?: unknown) =>
      native.request("dispatch", [event, payload, scope]),
    queueJob,
    get user() {
      return native.immediate("user", []);
    },
    get roles() {
      return native.immediate("roles", []);
    },
  });
  const ctx = Object.freeze({
    get user() {
      return $app.user;
    },
  });
  const password = {
    hash: (clear: unknown) => native.request("hash", [clear]),
    verify: (clear: unknown, hash: unknown) => native.request("verify", [clear, hash]),
  };
  const setTimeout = (callback: (...args: unknown[]) => void, milliseconds = 0, ...args: unknown[]) =>
    native.setTimeout(() => callback(...args), Number(milliseconds));
  const globals = {
    ...{ $t, $method, $doctype, $extend, $background, $events, $app, $zodula: $app, ctx, queueJob },
    ...{ fetch, Headers, Response, TextDecoder, TextEncoder, setTimeout },
    clearTimeout: (id: unknown) => native.clearTimeout(Number(id)),
    Bun: { password, sleep: (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds)) },
    crypto: { randomUUID: () => native.immediate("uuid", []) },
  };
  for (const [name, value] of Object.entries(globals)) define(globalThis, name, value);
  return { functions, describeExports, step, adopt: (thenable: unknown) => Promise.resolve(thenable) };
}

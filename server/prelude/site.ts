// The globals of a site's scripts.

import { refuseExtra, withoutArguments } from "./arguments.ts";
import { define } from "./bridge.ts";
import { $background, $doctype, $events, $extend, $method, describeExports, functions } from "./definitions.ts";
import { Collection } from "./documents.ts";
import { TextDecoder, TextEncoder } from "./encoding.ts";
import { password } from "./hashing.ts";
import { connect, type Native } from "./native.ts";
import { followPasswords } from "./passwords.ts";
import { $t } from "./types.ts";
import { fetch, Headers, Response } from "./web.ts";

/** One step of a streaming method. Arrays tell an item that is undefined from the end. */
async function step(iterator: AsyncIterator<unknown>, stop: boolean): Promise<unknown[]> {
  const result = await (stop ? iterator.return?.() : iterator.next());
  return !result || result.done || stop ? [] : [result.value];
}

function doctype(name: string, ...extra: unknown[]): Collection {
  refuseExtra("$app.doctype(name)", extra);
  return new Collection(name);
}

export default function install(native: Native): object {
  connect(native);
  followPasswords();
  const queueJob = (name: unknown, data?: unknown, options?: unknown, ...extra: unknown[]) => {
    refuseExtra("queueJob(name, data, options)", extra);
    return native.request("queueJob", [name, data, options]);
  };
  const dispatch = (event: unknown, payload?: unknown, scope?: unknown, ...extra: unknown[]) => {
    refuseExtra("$app.dispatch(event, payload, scope)", extra);
    return native.request("dispatch", [event, payload, scope]);
  };
  // Getters, so that a runtime never holds on to a caller.
  const $app = Object.freeze({
    doctype,
    dispatch,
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
  const setTimeout = (callback: (...args: unknown[]) => void, milliseconds = 0, ...args: unknown[]) =>
    native.setTimeout(() => callback(...args), Number(milliseconds));
  const clearTimeout = (id: unknown, ...extra: unknown[]) => {
    refuseExtra("clearTimeout(id)", extra);
    native.clearTimeout(Number(id));
  };
  const sleep = (time: number | Date, ...extra: unknown[]) => {
    refuseExtra("Bun.sleep(milliseconds)", extra);
    const milliseconds = time instanceof Date ? time.getTime() - Date.now() : time;
    return new Promise((resolve) => setTimeout(resolve, milliseconds));
  };
  const globals = {
    ...{ $t, $method, $doctype, $extend, $background, $events, $app, $zodula: $app, ctx, queueJob },
    ...{ fetch, Headers, Response, TextDecoder, TextEncoder, setTimeout },
    clearTimeout,
    Bun: { password, sleep },
    crypto: { randomUUID: withoutArguments("crypto.randomUUID()", () => native.immediate("uuid", [])) },
  };
  for (const [name, value] of Object.entries(globals)) define(globalThis, name, value);
  return { functions, describeExports, step, adopt: (thenable: unknown) => Promise.resolve(thenable) };
}

// The part of the web platform's `fetch` that routes and outgoing requests need.

import { areCallbackExtras, refuseExtra, requireOptions } from "./arguments.ts";
import { native } from "./native.ts";

export type Body = string | Uint8Array;
export type Pairs = [string, string][];
type HeadersInit = Iterable<[string, string]> | Record<string, string>;
type ResponseInit = { status?: number; statusText?: string; headers?: HeadersInit };
type FetchInit = { method?: string; headers?: HeadersInit; body?: unknown };

/** The standard's other options, with the values that ask for what we do anyway: we keep no cache and no cookies. */
const FIXED_FETCH_OPTIONS: Record<string, unknown[]> = {
  cache: ["default", "no-store", "no-cache", "reload"],
  credentials: ["omit", "same-origin", "include"],
  duplex: ["half"],
  integrity: [""],
  keepalive: [false, true],
  mode: ["cors", "no-cors"],
  priority: ["auto", "high", "low"],
  redirect: ["follow"],
  referrer: ["", "about:client"],
  referrerPolicy: ["", "no-referrer"],
  signal: [],
  window: [],
};
const FETCH_OPTIONS = ["method", "headers", "body", ...Object.keys(FIXED_FETCH_OPTIONS)];
const RESPONSE_OPTIONS = ["status", "statusText", "headers"];

/** A body as Rust reads it. */
export const encodeBody = (body: Body) => (typeof body === "string" ? { text: body } : { base64: body });
export const textOf = (body: Body) =>
  typeof body === "string" ? body : (native.immediate("decode", [body]) as string);
export const bytesOf = (body: Body) =>
  typeof body === "string" ? (native.immediate("encode", [body]) as Uint8Array) : body;

export function requireBody(body: unknown): Body {
  if (body instanceof ArrayBuffer) return new Uint8Array(body);
  if (typeof body === "string" || body instanceof Uint8Array) return body;
  throw new TypeError("a body must be a string or a Uint8Array; for an object, use JSON.stringify");
}

export class Headers {
  #pairs: Pairs = [];

  constructor(init: HeadersInit = [], ...extra: unknown[]) {
    refuseExtra("new Headers(init)", extra);
    for (const [name, value] of Symbol.iterator in init ? init : Object.entries(init)) this.append(name, value);
  }

  append(name: string, value: string, ...extra: unknown[]): void {
    refuseExtra("append(name, value)", extra);
    this.#pairs.push([name.toLowerCase(), String(value)]);
  }

  delete(name: string, ...extra: unknown[]): void {
    refuseExtra("delete(name)", extra);
    this.#pairs = this.#pairs.filter(([other]) => other !== name.toLowerCase());
  }

  set(name: string, value: string, ...extra: unknown[]): void {
    refuseExtra("set(name, value)", extra);
    this.delete(name);
    this.append(name, value);
  }

  get(name: string, ...extra: unknown[]): string | null {
    refuseExtra("get(name)", extra);
    const values = this.#pairs.filter(([other]) => other === name.toLowerCase()).map(([, value]) => value);
    return values.length ? values.join(", ") : null;
  }

  has(name: string, ...extra: unknown[]): boolean {
    refuseExtra("has(name)", extra);
    return this.get(name) !== null;
  }

  forEach(visit: (value: string, name: string, headers: Headers) => void, self?: unknown, ...extra: unknown[]): void {
    refuseExtra("forEach(visit, thisArgument)", extra);
    for (const [name, value] of this.#pairs) visit.call(self, value, name, this);
  }

  entries(...extra: unknown[]): Iterator<[string, string]> {
    refuseExtra("entries()", extra);
    return this.#pairs.values();
  }

  [Symbol.iterator](): Iterator<[string, string]> {
    return this.entries();
  }
}

export class Response {
  readonly status: number;
  readonly headers: Headers;
  readonly body: Body;
  readonly #statusText: string;

  constructor(body?: unknown, options?: unknown, ...extra: unknown[]) {
    refuseExtra("new Response(body, options)", extra);
    // Another response may serve as the options, to lend its status and headers.
    const init: ResponseInit =
      options instanceof Response ? options : requireOptions("a response's options", options ?? {}, RESPONSE_OPTIONS);
    this.#statusText = String(init.statusText ?? "");
    this.body = requireBody(body ?? "");
    this.status = init.status ?? 200;
    this.headers = new Headers(init.headers);
    if (!Number.isInteger(this.status) || this.status < 200 || this.status > 599) {
      throw new RangeError(`a status is from 200 to 599, not ${this.status}`);
    }
  }

  static json(value: unknown, init?: unknown, ...extra: unknown[]): Response {
    refuseExtra("Response.json(value, options)", extra);
    const response = new Response(native.immediate("stringify", [value]), init);
    if (!response.headers.has("content-type")) response.headers.set("content-type", "application/json");
    return response;
  }

  static redirect(location: string, status = 302, ...extra: unknown[]): Response {
    refuseExtra("Response.redirect(location, status)", extra);
    return new Response(null, { status, headers: { location } });
  }

  get statusText(): string {
    return this.#statusText;
  }

  get ok(): boolean {
    return this.status < 300;
  }

  async text(...extra: unknown[]): Promise<string> {
    refuseExtra("text()", extra);
    return textOf(this.body);
  }

  async json(...extra: unknown[]): Promise<unknown> {
    refuseExtra("json()", extra);
    return JSON.parse(textOf(this.body));
  }

  async bytes(...extra: unknown[]): Promise<Uint8Array> {
    refuseExtra("bytes()", extra);
    return bytesOf(this.body);
  }

  async arrayBuffer(...extra: unknown[]): Promise<ArrayBufferLike> {
    refuseExtra("arrayBuffer()", extra);
    return bytesOf(this.body).slice().buffer;
  }
}

function requireFetchOptions(init: unknown): FetchInit {
  const options = requireOptions("fetch's options", init, FETCH_OPTIONS);
  for (const [key, value] of Object.entries(options)) {
    const accepted = FIXED_FETCH_OPTIONS[key];
    if (accepted && value !== undefined && value !== null && !accepted.includes(value)) {
      const hint = accepted.length ? `, except as ${accepted.map((it) => JSON.stringify(it)).join(" or ")}` : "";
      throw new TypeError(`fetch does not support the option ${key}${hint}`);
    }
  }
  return options;
}

export async function fetch(url: unknown, ...others: unknown[]): Promise<Response> {
  const [options, ...extra] = areCallbackExtras(others) ? [] : others;
  refuseExtra("fetch(url, options)", extra);
  const init = requireFetchOptions(options ?? {});
  const body = init.body === undefined || init.body === null ? null : encodeBody(requireBody(init.body));
  const request = { url: String(url), method: init.method ?? "GET", headers: [...new Headers(init.headers)], body };
  const [status, headers, received] = (await native.request("fetch", [request])) as [number, Pairs, Body];
  return new Response(received, { status, headers });
}

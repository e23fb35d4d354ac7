// The part of the web platform's `fetch` that routes and outgoing requests need.

import { native } from "./native.ts";

export type Body = string | Uint8Array;
export type Pairs = [string, string][];
type HeadersInit = Iterable<[string, string]> | Record<string, string>;
type ResponseInit = { status?: number; headers?: HeadersInit };

/** A body as Rust reads it. */
export const encodeBody = (body: Body) => (typeof body === "string" ? { text: body } : { base64: body });
export const textOf = (body: Body) =>
  typeof body === "string" ? body : (native.immediate("decode", [body]) as string);
export const bytesOf = (body: Body) =>
  typeof body === "string" ? (native.immediate("encode", [body]) as Uint8Array) : body;

function requireBody(body: unknown): Body {
  if (body instanceof ArrayBuffer) return new Uint8Array(body);
  if (typeof body === "string" || body instanceof Uint8Array) return body;
  throw new TypeError("a body must be a string or a Uint8Array; for an object, use JSON.stringify");
}

export class Headers {
  #pairs: Pairs = [];

  constructor(init: HeadersInit = []) {
    for (const [name, value] of Symbol.iterator in init ? init : Object.entries(init)) this.append(name, value);
  }

  append(name: string, value: string): void {
    this.#pairs.push([name.toLowerCase(), String(value)]);
  }

  delete(name: string): void {
    this.#pairs = this.#pairs.filter(([other]) => other !== name.toLowerCase());
  }

  set(name: string, value: string): void {
    this.delete(name);
    this.append(name, value);
  }

  get(name: string): string | null {
    const values = this.#pairs.filter(([other]) => other === name.toLowerCase()).map(([, value]) => value);
    return values.length ? values.join(", ") : null;
  }

  has(name: string): boolean {
    return this.get(name) !== null;
  }

  forEach(visit: (value: string, name: string) => void): void {
    for (const [name, value] of this.#pairs) visit(value, name);
  }

  entries(): Iterator<[string, string]> {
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

  constructor(body?: unknown, init: ResponseInit = {}) {
    this.body = requireBody(body ?? "");
    this.status = init.status ?? 200;
    this.headers = new Headers(init.headers);
    if (!Number.isInteger(this.status) || this.status < 200 || this.status > 599) {
      throw new RangeError(`a status is from 200 to 599, not ${this.status}`);
    }
  }

  static json(value: unknown, init?: ResponseInit): Response {
    const response = new Response(native.immediate("stringify", [value]), init);
    if (!response.headers.has("content-type")) response.headers.set("content-type", "application/json");
    return response;
  }

  static redirect(location: string, status = 302): Response {
    return new Response(null, { status, headers: { location } });
  }

  get ok(): boolean {
    return this.status < 300;
  }

  async text(): Promise<string> {
    return textOf(this.body);
  }

  async json(): Promise<unknown> {
    return JSON.parse(textOf(this.body));
  }

  async bytes(): Promise<Uint8Array> {
    return bytesOf(this.body);
  }

  async arrayBuffer(): Promise<ArrayBufferLike> {
    return bytesOf(this.body).slice().buffer;
  }
}

export async function fetch(
  url: unknown,
  init: { method?: string; headers?: HeadersInit; body?: unknown } = {},
): Promise<Response> {
  const body = init.body === undefined || init.body === null ? null : encodeBody(requireBody(init.body));
  const request = { url: String(url), method: init.method ?? "GET", headers: [...new Headers(init.headers)], body };
  const [status, headers, received] = (await native.request("fetch", [request])) as [number, Pairs, Body];
  return new Response(received, { status, headers });
}

export class TextEncoder {
  encode(text = ""): Uint8Array {
    return bytesOf(String(text));
  }
}

export class TextDecoder {
  decode(bytes: Uint8Array | ArrayBuffer): string {
    return textOf(requireBody(bytes));
  }
}

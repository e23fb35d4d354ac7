// Running a route of `ctx.bxo`, inside its middleware.

import { refuseExtra, withoutArguments } from "./arguments.ts";
import { ServerMethodException } from "./bridge.ts";
import { native } from "./native.ts";
import { type Body, bytesOf, encodeBody, Headers, type Pairs, Response, textOf } from "./web.ts";

interface Incoming {
  method: string;
  url: string;
  segments: string[];
  params: Record<string, string>;
  query: Record<string, string>;
  headers: Pairs;
}

export type RouteHandler = (context: object) => unknown;
export type Middleware = (context: object, next: () => Promise<unknown>) => unknown;

/** Of all extend scripts, in path order. */
export const middleware: { prefix: string[]; run: Middleware }[] = [];

function contextOf({ method, url, segments, params, query, headers: pairs }: Incoming, body: Body): object {
  const all = new Headers(pairs);
  const headers = Object.fromEntries(pairs.map(([name]) => [name, all.get(name)]));
  Object.defineProperty(headers, "get", { value: all.get.bind(all), enumerable: false });
  const json = async () => {
    if (body === "" && method !== "POST" && method !== "PUT" && method !== "PATCH") return undefined;
    try {
      return JSON.parse(textOf(body).replace(/^\uFEFF/, ""));
    } catch (error) {
      throw new ServerMethodException(`the body is not JSON: ${(error as Error).message}`, { kind: "validation" });
    }
  };
  const path = `/${segments.join("/")}`;
  const form = async () => native.immediate("form", [textOf(body)]);
  const req = {
    method,
    url,
    path,
    query,
    headers,
    json: withoutArguments("req.json()", json),
    form: withoutArguments("req.form()", form),
    text: withoutArguments("req.text()", async () => textOf(body)),
    bytes: withoutArguments("req.bytes()", async () => bytesOf(body)),
  };
  return { req, params, query, user: native.immediate("user", []) };
}

async function pass(context: object, layers: Middleware[], handler: RouteHandler): Promise<unknown> {
  if (!layers.length) return handler(context);
  let inner: Promise<unknown> | undefined;
  const next = (...args: unknown[]) => {
    // The context is passed on anyway.
    refuseExtra("next()", args[0] === context ? args.slice(1) : args);
    return (inner ??= pass(context, layers.slice(1), handler));
  };
  const own = await layers[0](context, next);
  if (own !== undefined) return own;
  if (!inner) throw new TypeError("a middleware must call next(), or return a response");
  return inner;
}

function responseOf(result: unknown): Response {
  if (result instanceof Response) return result;
  if (result === undefined) return new Response(null, { status: 204 });
  return typeof result === "string" ? new Response(result) : Response.json(result);
}

export async function runRoute(handler: RouteHandler, incoming: Incoming, body: Body): Promise<object> {
  // An encoded slash is part of a `:name`, but reads as a separator in a `*`, so a guard must hold both ways.
  const readings = [incoming.segments, incoming.segments.join("/").split("/").filter(Boolean)];
  const isUnder = (prefix: string[], path: string[]) =>
    prefix.every((part, index) => index < path.length && (part === "*" || part[0] === ":" || part === path[index]));
  const layers = middleware
    .filter(({ prefix }) => readings.some((path) => isUnder(prefix, path)))
    .map(({ run }) => run);
  const response = responseOf(await pass(contextOf(incoming, body), layers, handler));
  const fallback = typeof response.body === "string" ? "text/plain; charset=utf-8" : "application/octet-stream";
  const headers = [...response.headers];
  if (!response.headers.has("content-type") && response.body.length) headers.push(["content-type", fallback]);
  return { status: response.status, headers, body: encodeBody(response.body) };
}

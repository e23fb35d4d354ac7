// The `ServerMethods` object, apart from its stubs.

import { Core, describe_refusal, validate_type } from "../generated/client.js";
import type { Client, Exception, Options, ServerMethod } from "./api.ts";
import { Empty, ServerMethodException } from "./classes.ts";
import { announce } from "./platform.ts";

const builtIn = [
  (method: ServerMethod, args: unknown[]) => announce(describe_refusal(method, args)),
  (exception: Exception) => announce(exception.getMessage()),
] as const;

/** It needs no wasm yet, so a page can set its handlers before it connects. */
export function newSurface(): Client {
  return { onValidationError: builtIn[0], onCallServerError: builtIn[1], Empty } as Partial<Client> as Client;
}

export function attach(surface: Client, options: Options, memory: WebAssembly.Memory): Core {
  const url = String(options.url ?? globalThis.location?.origin ?? "");
  // Tabs share the cookie, but a socket keeps the one that it opened with.
  let tabs: BroadcastChannel | undefined;
  const core = new Core(surface, [...builtIn], { ...options, onSignIn: () => tabs?.postMessage(0) }, url);
  core.adopt(core);
  if (globalThis.location && globalThis.BroadcastChannel) {
    tabs = new BroadcastChannel("server-methods sign-in");
    tabs.onmessage = () => core.follow_cookie()?.catch(() => {});
    (tabs as { unref?: () => void }).unref?.();
  }
  const controls: Omit<Client, "onValidationError" | "onCallServerError" | "Empty"> = {
    __validateType: validate_type,
    $refresh: () => core.refresh(),
    $setToken: (token) => core.set_token(token),
    $close() {
      tabs?.close();
      tabs = undefined;
      core.close();
    },
    $methods: () => core.methods(),
    $check: (method, args) => core.check(method, args),
    $transport: () => (core.uses_socket() ? "websocket" : "http"),
    $memory: () => memory.buffer.byteLength,
  };
  for (const [name, value] of Object.entries(controls))
    Object.defineProperty(surface, name, { value, configurable: true });
  return core;
}

export function loadFailure(cause: unknown): Exception {
  const hint = "A Content-Security-Policy must allow 'wasm-unsafe-eval' in script-src.";
  return new ServerMethodException(`server-methods cannot load its wasm module (${cause}). ${hint}`, {
    kind: "transport",
    code: -32009,
    cause,
  });
}

// `/server-methods/client.js`. Nothing here waits, so the next script tag has its stubs.

import { initSync } from "../generated/client.js";
import packedWasm from "../generated/wasm.ts";
import type { Options } from "./api.ts";
import { ServerMethodException } from "./classes.ts";
import { attach, loadFailure, newSurface } from "./surface.ts";
import { unpack } from "./unpack.ts";

/** The server wraps this file in a function that has the caller's manifest as its parameter. */
declare const SERVER_METHODS_MANIFEST: object;

function load(): WebAssembly.Memory {
  try {
    return initSync({ module: unpack(packedWasm) }).memory;
  } catch (cause) {
    throw loadFailure(cause);
  }
}

const tag = globalThis.document?.currentScript as HTMLScriptElement | null | undefined;
const options: Options = {
  url: tag?.src.replace(/\/server-methods\/client\.js.*/, "") || undefined,
  transport: tag?.dataset.transport as Options["transport"],
  timeout: tag?.dataset.timeout ? Number(tag.dataset.timeout) : undefined,
};
const ServerMethods = newSurface();
attach(ServerMethods, options, load()).start(SERVER_METHODS_MANIFEST);
Object.assign(globalThis, { ServerMethods, ServerMethodException });

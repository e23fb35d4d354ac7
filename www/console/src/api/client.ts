// The console's only way to the server: the same client that any page loads.
import type { Method } from "./manifest";

export interface Issue {
  path: string;
  message: string;
}

/** An issue's message without the parts that go without saying beside an input, such as its path. */
export const remarkOn = ({ message }: Issue) =>
  message.replace(/^.*?: expected /, "Expected ").replace(/ \| null|, got (none|other text)$/g, "");

/** The parts of a `ServerMethodException` that the console shows. */
export interface Failure {
  message: string;
  kind?: string;
  requestId?: string;
  issues?: Issue[];
  details?: unknown;
}

export type Stream<T> = AsyncIterableIterator<T> & { ready: Promise<void> };

interface Stub {
  with(options: { signal?: AbortSignal }): (...args: unknown[]) => unknown;
}

declare const ServerMethods: {
  $methods(): Method[];
  $check(name: string, args: unknown[]): Issue[];
  $refresh(): Promise<unknown>;
};

export const methods = () => ServerMethods.$methods();
export const check = (name: string, args: unknown[]) => ServerMethods.$check(name, args);
export const refreshStubs = () => ServerMethods.$refresh();

/** Fires `doubt` when something suggests that the sign-in has ended or changed. */
export const sessionEvents = new EventTarget();
export const doubtSession = () => sessionEvents.dispatchEvent(new Event("doubt"));

export function toFailure(thrown: unknown): Failure {
  return thrown instanceof Error ? thrown : { message: String(thrown) };
}

function stub(name: string, signal?: AbortSignal) {
  const step = (node: unknown, key: string) => (node as Record<string, unknown> | undefined)?.[key];
  const found = name.split(".").reduce(step, ServerMethods) as Stub | undefined;
  if (found) return found.with({ signal });
  doubtSession();
  throw Object.assign(new Error(`You may not call ${name}.`), { kind: "forbidden" });
}

export async function call<T = void>(name: string, args: unknown[] = [], signal?: AbortSignal): Promise<T> {
  try {
    return (await stub(name, signal)(...args)) as T;
  } catch (thrown) {
    const { kind = "" } = toFailure(thrown);
    if (["unauthenticated", "forbidden"].includes(kind) && !name.startsWith("auth.")) doubtSession();
    throw thrown;
  }
}

export function stream<T>(name: string, args: unknown[], signal: AbortSignal) {
  return stub(name, signal)(...args) as Stream<T>;
}

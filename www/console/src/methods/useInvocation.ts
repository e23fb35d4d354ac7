import { useEffect, useRef, useState } from "preact/hooks";
import { call, type Failure, doubtSession, stream, toFailure } from "../api/client";

export const KEPT_ITEMS = 200;

export interface Invocation {
  running: boolean;
  result?: unknown;
  /** The latest items of a stream, and how many there have been. */
  streamed?: { items: unknown[]; count: number };
  failure?: Failure;
  micros?: number;
}

/** Runs one call or stream at a time, and stops it when its form goes away. */
export function useInvocation(name: string, streaming: boolean) {
  const [invocation, setInvocation] = useState<Invocation | undefined>(undefined);
  const controller = useRef<AbortController>(null);
  const stop = () => controller.current?.abort();
  useEffect(() => stop, []);

  async function start(args: unknown[]) {
    if (invocation?.running) return;
    const { signal } = (controller.current = new AbortController());
    const began = performance.now();
    const update = (changes: Partial<Invocation>) => setInvocation((last) => ({ running: true, ...last, ...changes }));
    let streamed = { items: [] as unknown[], count: 0 };
    setInvocation({ running: true, streamed: streaming ? streamed : undefined });
    try {
      if (!streaming) return update({ result: await call(name, args, signal) });
      for await (const item of stream(name, args, signal)) {
        streamed = { items: [...streamed.items, item].slice(-KEPT_ITEMS), count: streamed.count + 1 };
        update({ streamed });
      }
    } catch (thrown) {
      if (!(streaming && signal.aborted)) update({ failure: toFailure(thrown) });
    } finally {
      update({ running: false, micros: (performance.now() - began) * 1000 });
      if (name.startsWith("auth.")) doubtSession();
    }
  }
  return { invocation, start, stop };
}

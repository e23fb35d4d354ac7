import { useCallback, useEffect, useState } from "preact/hooks";
import { type Failure, toFailure } from "../api/client";

export interface Load<T> {
  data?: T;
  failure?: Failure;
  reload(): void;
}

/**
 * Runs `load` whenever `inputs` change, and again `pollMs` after each answer while the tab is visible.
 * The last data stays until the next arrives, so nothing flickers. It also outlives a failed reload, but not
 * a failure for other inputs, since it would then be the answer to another question.
 */
export function useLoad<T>(load: () => Promise<T>, inputs: unknown[], pollMs?: number): Load<T> {
  const key = JSON.stringify(inputs);
  const [state, setState] = useState<{ key?: string; data?: T; failure?: Failure }>({});
  const [round, setRound] = useState(0);
  const reload = useCallback(() => setRound((count) => count + 1), []);

  useEffect(() => {
    let current = true;
    let timer: number | undefined;
    const poll = () => {
      if (current && pollMs) timer = setTimeout(() => (document.hidden ? poll() : reload()), pollMs);
    };
    const fail = (thrown: unknown) =>
      setState((last) => ({ key, data: last.key === key ? last.data : undefined, failure: toFailure(thrown) }));
    load()
      .then(
        (data) => current && setState({ key, data }),
        (thrown) => current && fail(thrown),
      )
      .finally(poll);
    return () => {
      current = false;
      clearTimeout(timer);
    };
  }, [key, round, pollMs]);

  return { data: state.data, failure: state.failure, reload };
}

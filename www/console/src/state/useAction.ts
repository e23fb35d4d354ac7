import { useRef, useState } from "preact/hooks";
import { type Failure, toFailure } from "../api/client";

export interface Action {
  busy: boolean;
  failure?: Failure;
  /** Does nothing while an earlier run is under way, so a double click writes once. */
  run(work: () => Promise<unknown>): Promise<void>;
  clear(): void;
}

export function useAction(): Action {
  const [state, setState] = useState<{ busy: boolean; failure?: Failure }>({ busy: false });
  const running = useRef(false);
  return {
    ...state,
    async run(work) {
      if (running.current) return;
      running.current = true;
      setState({ busy: true });
      const failure = await work().then(() => undefined, toFailure);
      running.current = false;
      setState({ busy: false, failure });
    },
    clear: () => setState({ busy: running.current }),
  };
}

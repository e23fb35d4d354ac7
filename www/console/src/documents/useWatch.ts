import { useEffect, useState } from "preact/hooks";
import { documents } from "../api/documents";

const GATHER_MS = 250;
const RECONNECT_MS = 3000;

/** Calls `onChange` when documents change, at most once in `GATHER_MS`. Returns whether it is listening. */
export function useWatch(doctype: string, onChange: () => void) {
  const [live, setLive] = useState(false);
  useEffect(() => {
    const controller = new AbortController();
    let gathering: number | undefined;
    let reconnecting: number | undefined;
    const changed = () => {
      gathering ??= setTimeout(() => {
        gathering = undefined;
        onChange();
      }, GATHER_MS);
    };
    async function listen() {
      const changes = documents(doctype).watch(controller.signal);
      await changes.ready;
      setLive(true);
      // Something may have changed between the first load and now.
      changed();
      while (!(await changes.next()).done) changed();
    }
    function lost() {
      if (controller.signal.aborted) return;
      setLive(false);
      reconnecting = setTimeout(keepListening, RECONNECT_MS);
    }
    const keepListening = () => listen().then(lost, lost);
    keepListening();
    return () => {
      controller.abort();
      clearTimeout(gathering);
      clearTimeout(reconnecting);
    };
  }, [doctype, onChange]);
  return live;
}

// Unsaved scripts, kept while the admin looks at other screens.
import { useState } from "preact/hooks";

const edits = new Map<string, string>();

addEventListener("beforeunload", (event) => {
  if (edits.size > 0) event.preventDefault();
});

export const forgetEdits = () => edits.clear();

/** The text in the editor for the script `key`, which is `stored` until someone types. */
export function useEdit(key: string, stored: string) {
  const [edited, setEdited] = useState(() => edits.get(key));
  return {
    source: edited ?? stored,
    dirty: edited !== undefined && edited !== stored,
    setSource(text: string) {
      if (text === stored) edits.delete(key);
      else edits.set(key, text);
      setEdited(edits.get(key));
    },
    /** The text is safe now. It stays on show until `stored` has caught up. */
    release: () => edits.delete(key),
  };
}

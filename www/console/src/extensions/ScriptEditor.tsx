import { javascript } from "@codemirror/lang-javascript";
import { syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, linter, lintGutter } from "@codemirror/lint";
import type { EditorState } from "@codemirror/state";
import { EditorView, keymap } from "@codemirror/view";
import { classHighlighter } from "@lezer/highlight";
import { basicSetup } from "codemirror";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { toFailure } from "../api/client";
import { extensions, type Offence } from "../api/extensions";
import { Icon } from "../ui/Icon";

const CHECK_DELAY_MS = 300;

/** Lines and columns count from 1, and a column counts characters where the editor counts UTF-16 units. */
function positionOf(state: EditorState, { line, column }: Offence) {
  const { from, text } = state.doc.line(Math.min(Math.max(line, 1), state.doc.lines));
  return from + [...text].slice(0, Math.max(column - 1, 0)).join("").length;
}

function toDiagnostic(state: EditorState, offence: Offence): Diagnostic {
  const from = positionOf(state, offence);
  const to = state.wordAt(from)?.to ?? Math.min(from + 1, state.doc.lineAt(from).to);
  return { from, to, severity: "error", message: offence.message };
}

interface Props {
  source: string;
  onSource(source: string): void;
  onSave(): void;
}

/** CodeMirror, with the server's language check marked in the text and listed below it. */
export function ScriptEditor(props: Props) {
  const host = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView>(null);
  const latest = useRef(props);
  latest.current = props;
  const [verdict, setVerdict] = useState<{ offences: Offence[]; text?: string }>({ offences: [], text: "Checking…" });

  async function lint({ state }: EditorView) {
    const next = await extensions.check(state.doc.toString()).then(
      (offences) => ({ offences, text: offences.length ? undefined : "No language errors" }),
      (thrown) => ({ offences: [], text: `Could not check the script: ${toFailure(thrown).message}` }),
    );
    if (state.doc === view.current?.state.doc) setVerdict(next);
    return next.offences.map((offence) => toDiagnostic(state, offence));
  }
  function save() {
    latest.current.onSave();
    return true;
  }
  function reveal(offence: Offence) {
    view.current?.dispatch({ selection: { anchor: positionOf(view.current.state, offence) }, scrollIntoView: true });
    view.current?.focus();
  }

  useLayoutEffect(() => {
    view.current = new EditorView({
      parent: host.current!,
      doc: props.source,
      extensions: [
        keymap.of([{ key: "Mod-s", run: save }]),
        basicSetup,
        javascript(),
        syntaxHighlighting(classHighlighter),
        linter(lint, { delay: CHECK_DELAY_MS }),
        lintGutter(),
        EditorView.cspNonce.of(document.querySelector<HTMLElement>("link[nonce]")?.nonce ?? ""),
        EditorView.contentAttributes.of({ "aria-label": "Source code", tabindex: "0" }),
        EditorView.updateListener.of(
          ({ docChanged, state }) => docChanged && latest.current.onSource(state.doc.toString()),
        ),
      ],
    });
    return () => view.current?.destroy();
  }, []);

  // Follows a change that came from outside, such as Revert.
  useLayoutEffect(() => {
    const { state } = view.current!;
    if (state.doc.eq(state.toText(props.source))) return;
    view.current!.dispatch({ changes: { from: 0, to: state.doc.length, insert: props.source } });
  }, [props.source]);

  return (
    <div class="card editor">
      <div ref={host} />
      <div class="offences" role="status">
        {verdict.text && <p class="muted">{verdict.text}</p>}
        {verdict.offences.map((offence, index) => (
          <button key={index} type="button" onClick={() => reveal(offence)}>
            <Icon name="alert" />
            <span class="mono">
              {offence.line}:{offence.column}
            </span>
            <span>{offence.message}</span>
          </button>
        ))}
      </div>
    </div>
  );
}

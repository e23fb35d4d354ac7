import { javascriptLanguage } from "@codemirror/lang-javascript";
import { classHighlighter, highlightCode } from "@lezer/highlight";
import type { ComponentChild } from "preact";
import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { Button } from "./Button";

const HIGHLIGHT_LIMIT = 50_000;
const PARSERS = {
  script: javascriptLanguage.parser,
  value: javascriptLanguage.parser.configure({ top: "SingleExpression" }),
};

type Language = keyof typeof PARSERS | "text";

function highlighted(text: string, language: Language) {
  if (language === "text" || text.length > HIGHLIGHT_LIMIT) return text;
  const pieces: ComponentChild[] = [];
  const add = (piece: string, classes: string) => pieces.push(classes ? <span class={classes}>{piece}</span> : piece);
  highlightCode(text, PARSERS[language].parse(text), classHighlighter, add, () => pieces.push("\n"));
  return pieces;
}

/** Falls back on selecting the text, since a page served by plain HTTP has no clipboard. */
function CopyButton({ text, block }: { text: string; block(): Node }) {
  const [copied, setCopied] = useState(false);
  useEffect(() => {
    const timer = setTimeout(() => setCopied(false), 1500);
    return () => clearTimeout(timer);
  }, [copied]);
  async function copy() {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(true);
    } catch {
      getSelection()?.selectAllChildren(block());
      setCopied(document.execCommand("copy"));
    }
  }
  return (
    <Button small tone="quiet" icon={copied ? "check" : "copy"} label={copied ? "Copied" : "Copy"} onClick={copy} />
  );
}

export function Code({ text, language }: { text: string; language: Language }) {
  const content = useMemo(() => highlighted(text, language), [text, language]);
  const block = useRef<HTMLPreElement>(null);
  return (
    <div class="code">
      <pre ref={block} tabIndex={0}>
        {content}
      </pre>
      <CopyButton text={text} block={() => block.current!} />
    </div>
  );
}

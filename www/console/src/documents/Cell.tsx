import type { DocField } from "../api/documents";
import { href } from "../state/route";
import { Badge, type Tone } from "../ui/Badge";
import { Time } from "../ui/Time";
import { useDoctypes } from "./doctypes";
import { readableTarget, STATUS, STATUS_NAMES } from "./fields";

const STATUS_TONES: Tone[] = ["warning", "good", "bad"];
const SHOWN_CHARACTERS = 200;

export function StatusBadge({ status }: { status: number }) {
  return <Badge tone={STATUS_TONES[status]}>{STATUS_NAMES[status]}</Badge>;
}

/** `title` is that of the document that a Reference points to. */
export function Cell({ field, value, title }: { field: DocField; value: unknown; title?: string }) {
  const target = readableTarget(field, useDoctypes());
  if (value == null || value === "") return <span class="muted">—</span>;
  if (field === STATUS) return <StatusBadge status={Number(value)} />;
  const text = String(value).slice(0, SHOWN_CHARACTERS);
  switch (field.type) {
    case "Check":
      return <Badge tone={value ? "good" : "neutral"}>{value ? "Yes" : "No"}</Badge>;
    case "Select":
      return <Badge>{text}</Badge>;
    case "Datetime":
      return <Time at={text} />;
    case "Currency":
      return <>{Number(value).toLocaleString(undefined, { minimumFractionDigits: 2, maximumFractionDigits: 6 })}</>;
    default:
      if (!target)
        return (
          <span class="clipped" title={text}>
            {text}
          </span>
        );
      return (
        <a class="clipped" title={text} href={href("documents", target.name, { open: text })}>
          {title ?? text}
        </a>
      );
  }
}

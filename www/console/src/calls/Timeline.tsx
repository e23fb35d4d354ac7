import type { RecordedCall, Span } from "../api/system";
import { Badge } from "../ui/Badge";
import { duration } from "../ui/format";
import { Path } from "../ui/Path";

/** A failure climbs through the spans around it, so the one that threw is the one whose last child did not fail. */
function threw(spans: Span[], index: number) {
  const span = spans[index]!;
  const after = spans.slice(index + 1);
  const end = after.findIndex(({ depth }) => depth <= span.depth);
  const lastChild = (end < 0 ? after : after.slice(0, end)).findLast(({ depth }) => depth === span.depth + 1);
  return span.failed && !lastChild?.failed;
}

const percent = (part: number, whole: number) => `${Math.min(100, (100 * part) / Math.max(1, whole))}%`;

export function Timeline({ call }: { call: RecordedCall }) {
  const { method: label, micros } = call;
  const depth = (call.spans[0]?.depth ?? 0) - 1;
  const whole: Span = { kind: "method", label, depth, startMicros: 0, micros, failed: call.outcome !== "ok" };
  const spans = [whole, ...call.spans];
  return (
    <ol class="card timeline" aria-label="Timeline">
      {spans.map((span, index) => (
        <li key={index} class={`span ${span.kind}${span.failed ? " failed" : ""}`}>
          <span class="span-name" style={{ "--depth": span.depth - depth }}>
            <span class="span-kind">{span.kind}</span>
            <Path text={span.label} />
            {threw(spans, index) ? <Badge tone="bad">threw</Badge> : span.failed && <span class="unseen">failed</span>}
          </span>
          <span class="span-track" title={`Began after ${duration(span.startMicros)}`}>
            <span style={{ "--start": percent(span.startMicros, micros), width: percent(span.micros, micros) }} />
          </span>
          <span class="span-time">{duration(span.micros)}</span>
        </li>
      ))}
    </ol>
  );
}

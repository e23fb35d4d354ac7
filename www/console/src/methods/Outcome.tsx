import { href } from "../state/route";
import { useSession } from "../state/session";
import { Badge } from "../ui/Badge";
import { Card } from "../ui/Card";
import { Code } from "../ui/Code";
import { duration, plural } from "../ui/format";
import { literal } from "../ui/literal";
import { FailureNotice, Loading } from "../ui/states";
import { type Invocation, KEPT_ITEMS } from "./useInvocation";

function Content({ running, result, streamed, failure }: Invocation) {
  const { isAdmin } = useSession();
  return (
    <>
      {streamed && (
        <p class="muted">
          {plural(streamed.count, "item")}
          {streamed.count > KEPT_ITEMS && `, of which these are the last ${KEPT_ITEMS}`}
        </p>
      )}
      {streamed?.items.length ? <Code language="text" text={streamed.items.map(literal).join("\n")} /> : null}
      {!streamed && running && <Loading />}
      {!streamed &&
        !running &&
        !failure &&
        (result === undefined ? (
          <p class="muted">Done. It returns nothing.</p>
        ) : (
          <Code language="value" text={literal(result)} />
        ))}
      <FailureNotice failure={failure} />
      {failure?.details != null && <Code language="value" text={literal(failure.details)} />}
      {isAdmin && failure?.requestId && <a href={href("calls", failure.requestId)}>See this call’s timeline</a>}
    </>
  );
}

export function Outcome({ invocation }: { invocation?: Invocation }) {
  const verdict = invocation?.micros !== undefined && (
    <>
      <span class="muted">{duration(invocation.micros)}</span>
      {invocation.failure ? <Badge tone="bad">exception</Badge> : <Badge tone="good">ok</Badge>}
    </>
  );
  return (
    <Card
      title="Result"
      revealOn={invocation?.micros}
      tools={
        <span class="row" role="status">
          {verdict}
        </span>
      }
    >
      {invocation ? <Content {...invocation} /> : <p class="muted">Call the method to see its result here.</p>}
    </Card>
  );
}

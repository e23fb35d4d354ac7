import { useRef, useState } from "preact/hooks";
import { isBuiltIn } from "../api/manifest";
import { recentCalls, type RecordedCall } from "../api/system";
import { href, type Route } from "../state/route";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Fact } from "../ui/Fact";
import { duration } from "../ui/format";
import { Checkbox } from "../ui/inputs";
import { PageHeader } from "../ui/PageHeader";
import { ListItem, matches, NoMatches, Split } from "../ui/Split";
import { Empty } from "../ui/states";
import { Time } from "../ui/Time";
import { Timeline } from "./Timeline";

const POLL_MS = 2000;

function CallPanel({ call }: { call: RecordedCall }) {
  return (
    <>
      <PageHeader title={<span class="mono">{call.method}</span>} />
      <dl class="facts">
        <Fact name="Outcome">
          <Badge tone={call.outcome === "ok" ? "good" : "bad"}>{call.outcome}</Badge>
        </Fact>
        <Fact name="Duration">{duration(call.micros)}</Fact>
        <Fact name="Started">
          <Time at={call.startedAt} />
        </Fact>
        <Fact name="Request">
          <span class="mono">{call.requestId}</span>
        </Fact>
      </dl>
      <Timeline call={call} />
      <p class="muted">
        {call.spans.length === 0 && "It ran no document operations, hooks or extensions. "}
        Arguments and results are never recorded.
      </p>
    </>
  );
}

export function CallsScreen({ route }: { route: Route }) {
  const [search, setSearch] = useState("");
  const [onlyFailed, setOnlyFailed] = useState(false);
  const [withBuiltIn, setWithBuiltIn] = useState(false);
  const load = useLoad(recentCalls, [], POLL_MS);
  const found = (load.data ?? []).filter(
    ({ method, outcome, requestId }) =>
      (outcome !== "ok" || (!onlyFailed && (withBuiltIn || !isBuiltIn(method)))) &&
      matches(search, method, outcome, requestId),
  );
  // A call stays open after newer ones have pushed it out of the server's record.
  const open = useRef<RecordedCall>(null);
  const named = [...(load.data ?? []), open.current].find((call) => call?.requestId === route.item);
  const current = (open.current = (route.item ? named : found[0]) ?? null);

  const list = () =>
    found.length === 0 ? (
      <NoMatches search={search} otherwise="No calls to show." />
    ) : (
      found.map(({ requestId, method, startedAt, micros, outcome }) => (
        <ListItem
          key={requestId}
          href={href("calls", requestId)}
          current={requestId === current?.requestId}
          title={<span class="mono">{method}</span>}
          detail={
            <>
              <Time at={startedAt} show="clock" /> · {duration(micros)}
            </>
          }
          aside={outcome !== "ok" && <Badge tone="bad">{outcome}</Badge>}
        />
      ))
    );
  const filters = (
    <div class="row">
      <Checkbox value={onlyFailed} onValue={setOnlyFailed}>
        Failed only
      </Checkbox>
      <Checkbox value={withBuiltIn} onValue={setWithBuiltIn}>
        Show built-in
      </Checkbox>
    </div>
  );
  return (
    <Split title="Calls" chosen={route.item} search={search} onSearch={setSearch} {...{ filters, load, list }}>
      {() =>
        current ? (
          <CallPanel call={current} />
        ) : (
          <Empty icon="calls" title={route.item ? "This call is no longer kept" : "No calls to show"}>
            The server keeps its latest calls in memory, and new ones appear here as they finish.
          </Empty>
        )
      }
    </Split>
  );
}

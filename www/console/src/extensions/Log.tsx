import { extensions, type LogEntry, type LogLine } from "../api/extensions";
import { hrefWith, navigate, pageOf, type Route } from "../state/route";
import { useLoad } from "../state/useLoad";
import { Badge, type Tone } from "../ui/Badge";
import { capitalised } from "../ui/format";
import { Select } from "../ui/inputs";
import { Empty, Loaded } from "../ui/states";
import { type Column, PAGE_SIZE, Pager, Table } from "../ui/Table";
import { Time } from "../ui/Time";

const POLL_MS = 3000;
const TONES: Record<LogLine["level"], Tone> = { info: "neutral", success: "good", warning: "warning", error: "bad" };
const CHOICES = [
  { value: "", label: "All levels" },
  ...Object.keys(TONES).map((value) => ({ value, label: capitalised(value) })),
];

export function LevelBadge({ level }: Pick<LogLine, "level">) {
  return <Badge tone={TONES[level]}>{level}</Badge>;
}

/** The log of the extension `name`, or of them all. */
export function Log({ route, name }: { route: Route; name?: string }) {
  const query = { name, level: route.query.level, page: pageOf(route), limit: PAGE_SIZE };
  // Later pages would shift under the reader as new lines arrive.
  const load = useLoad(() => extensions.log(query), [query], query.page === 1 ? POLL_MS : undefined);
  const source = (entry: LogEntry) => (
    <span class="mono" title={`Execution key ${entry.executionKey}`}>
      {!name && <strong class="line">{entry.name}</strong>}
      {entry.event}
    </span>
  );
  const columns: Column<LogEntry>[] = [
    { title: "Time", cell: ({ at }) => <Time at={at} /> },
    { title: "Level", cell: LevelBadge },
    { title: "Run", cell: source },
    { title: "Message", role: "wide", cell: ({ message }) => <span class="typed">{message}</span> },
  ];
  return (
    <>
      <div class="row">
        <Select
          aria-label="Level"
          choices={CHOICES}
          value={query.level ?? ""}
          onValue={(level) => navigate(hrefWith(route, { level, page: undefined }))}
        />
      </div>
      <Loaded load={load}>
        {({ entries, count }) => (
          <>
            {entries.length > 0 ? (
              <Table label="Log" columns={columns} rows={entries} />
            ) : (
              <Empty icon="log" title="Nothing has been logged">
                Scripts write here with <code>console</code>, <code>log</code> and <code>extensionLogger</code>.
              </Empty>
            )}
            <Pager route={route} count={count} noun="line" />
          </>
        )}
      </Loaded>
    </>
  );
}

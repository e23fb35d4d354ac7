import { queue, type Run, RUN_STATES, type RunState } from "../api/system";
import { pageOf, type Route } from "../state/route";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Badge, type Tone } from "../ui/Badge";
import { Button } from "../ui/Button";
import { confirmed, toast } from "../ui/feedback";
import { PageHeader } from "../ui/PageHeader";
import { Empty, FailureNotice, Loaded } from "../ui/states";
import { type Column, PAGE_SIZE, Pager, Table } from "../ui/Table";
import { currentTab, Tabs } from "../ui/Tabs";
import { Time } from "../ui/Time";

const POLL_MS = 2000;
const TABS = ["all", ...RUN_STATES] as const;
const TONES: Record<RunState, Tone> = { waiting: "neutral", running: "accent", retrying: "warning", discarded: "bad" };

const COLUMNS: Column<Run>[] = [
  {
    title: "Run",
    cell: ({ name, kind, event }) => (
      <>
        <strong class="mono">{name}</strong>
        <div class="muted">{event ? `${kind} on ${event}` : kind}</div>
      </>
    ),
  },
  { title: "State", cell: ({ state }) => <Badge tone={TONES[state]}>{state}</Badge> },
  { title: "Attempts", cell: ({ attempts }) => attempts },
  { title: "Queued", cell: ({ createdAt }) => <Time at={createdAt} show="relative" /> },
  { title: "Next attempt", cell: ({ nextAttemptAt: at }) => (at ? <Time at={at} show="relative" /> : "—") },
  { title: "Last error", role: "wide", cell: ({ lastError }) => <span class="typed">{lastError ?? "—"}</span> },
];

async function loadQueue(state: RunState | undefined, page: number) {
  const total = async (tab: RunState) => [tab, (await queue.list({ state: tab, limit: 1 })).count] as const;
  const [listing, ...totals] = await Promise.all([
    queue.list({ state, page, limit: PAGE_SIZE }),
    ...RUN_STATES.map(total),
  ]);
  return { ...listing, counts: Object.fromEntries(totals) };
}

export function QueueScreen({ route }: { route: Route }) {
  const tab = currentTab(route, TABS);
  const page = pageOf(route);
  const load = useLoad(() => loadQueue(tab === "all" ? undefined : tab, page), [tab, page], POLL_MS);
  const action = useAction();

  const perform = (work: () => Promise<void>, done: string) =>
    action.run(() =>
      work()
        .then(() => toast(done))
        .finally(load.reload),
    );
  async function discard(run: Run) {
    const text = "It will not be tried again unless you retry it.";
    if (await confirmed({ title: `Discard this run of ${run.name}?`, text, verb: "Discard" })) {
      await perform(() => queue.discard(run), `Discarded ${run.name}`);
    }
  }
  const buttons = (run: Run) =>
    run.state !== "running" && (
      <>
        <Button small icon="retry" onClick={() => perform(() => queue.retry(run), `Queued ${run.name} to run now`)}>
          {run.state === "waiting" ? "Run now" : "Retry"}
        </Button>
        {run.state !== "discarded" && (
          <Button small onClick={() => discard(run)}>
            Discard
          </Button>
        )}
      </>
    );

  return (
    <div class="detail" tabIndex={0} role="region" aria-label="Queue">
      <div class="page">
        <PageHeader
          main
          title="Queue"
          facts="Background jobs and asynchronous extensions. A run leaves the list when it succeeds."
        />
        <Tabs route={route} tabs={TABS} counts={load.data?.counts} />
        <FailureNotice failure={action.failure} />
        <Loaded load={load}>
          {({ runs, count }) => (
            <>
              {runs.length === 0 ? (
                <Empty icon="queue" title={tab === "all" ? "The queue is empty" : `No runs are ${tab}`} />
              ) : (
                <Table
                  label="Runs"
                  rows={runs}
                  rowKey={({ id }) => id}
                  columns={[...COLUMNS, { title: "Actions", role: "actions", cell: buttons }]}
                />
              )}
              <Pager route={route} count={count} noun="run" />
            </>
          )}
        </Loaded>
      </div>
    </div>
  );
}

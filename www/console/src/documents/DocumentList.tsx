import { useState } from "preact/hooks";
import { type Doctype, documents } from "../api/documents";
import { hrefWith, navigate, pageOf, type Route } from "../state/route";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Button } from "../ui/Button";
import { confirmed, toast } from "../ui/feedback";
import { plural } from "../ui/format";
import { Empty, FailureNotice, Loaded } from "../ui/states";
import { PAGE_SIZE, Pager } from "../ui/Table";
import { useDoctypes } from "./doctypes";
import { DocumentTable } from "./DocumentTable";
import { columnsOf, CREATED, ID, titleField } from "./fields";
import { type Filter, Filters, parseFilters, toCondition } from "./Filters";
import { referenceTitles } from "./referenceTitles";
import { useWatch } from "./useWatch";

/** `revision` changes with each write from this page, which shows at once and does not wait for the watcher. */
export function DocumentList({ route, doctype, revision }: { route: Route; doctype: Doctype; revision: number }) {
  const api = documents(doctype.name);
  const columns = columnsOf(doctype);
  const filters = parseFilters(route.query.where);
  const query = {
    where: filters.map((filter) => toCondition(filter, columns)),
    sort: route.query.sort ?? `-${CREATED.name}`,
    page: pageOf(route),
    limit: PAGE_SIZE,
  };
  const doctypes = useDoctypes();
  async function loadPage() {
    const page = await api.select(query);
    return { ...page, titles: await referenceTitles(columns, page.docs, doctypes) };
  }
  const load = useLoad(loadPage, [query, revision]);
  const live = useWatch(doctype.name, load.reload);
  const [ticked, setTicked] = useState<string[]>([]);
  const selected = ticked.filter((id) => load.data?.docs.some((doc) => doc.id === id));
  const deletion = useAction();

  async function deleteSelected() {
    const what = plural(selected.length, "document");
    if (!(await confirmed({ title: `Delete ${what}?`, text: "This cannot be undone.", verb: "Delete" }))) return;
    await deletion.run(async () => {
      const outcomes = await Promise.allSettled(selected.map((id) => api.perform("delete", id)));
      load.reload();
      const refusal = outcomes.find((outcome) => outcome.status === "rejected");
      if (refusal) throw refusal.reason;
      toast(`Deleted ${what}`);
    });
  }
  const setFilters = (next: Filter[]) =>
    navigate(hrefWith(route, { where: next.length ? JSON.stringify(next) : undefined, page: undefined }));

  return (
    <>
      <Filters columns={columns} preferred={titleField(doctype) ?? ID} filters={filters} onFilters={setFilters} />
      <FailureNotice failure={deletion.failure}>
        <Button small onClick={deletion.clear}>
          Dismiss
        </Button>
      </FailureNotice>
      <Loaded load={load}>
        {({ docs, titles, count }) => (
          <>
            {docs.length > 0 ? (
              <DocumentTable
                {...{ route, columns, docs, titles }}
                sort={query.sort}
                selected={doctype.can.includes("delete") ? selected : undefined}
                onSelected={setTicked}
              />
            ) : (
              <Empty icon="documents" title={filters.length ? "No documents match the filters" : "No documents yet"}>
                New ones appear here as they are saved.
              </Empty>
            )}
            <Pager route={route} count={count} noun="document">
              <span class={live ? "live on" : "live"}>{live ? "Live" : "Connecting…"}</span>
            </Pager>
          </>
        )}
      </Loaded>
      {selected.length > 0 && (
        <div class="selection">
          {selected.length} selected
          <Button small tone="quiet" onClick={() => setTicked([])}>
            Clear
          </Button>
          <Button small tone="danger" icon="trash" busy={deletion.busy} onClick={deleteSelected}>
            Delete selected
          </Button>
        </div>
      )}
    </>
  );
}

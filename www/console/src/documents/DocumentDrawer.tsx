import { useState } from "preact/hooks";
import { check, type Issue, remarkOn } from "../api/client";
import { type Doc, DocStatus, type Doctype, documents } from "../api/documents";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Button } from "../ui/Button";
import { Dialog } from "../ui/Dialog";
import { Fact } from "../ui/Fact";
import { confirmed, toast } from "../ui/feedback";
import { Form } from "../ui/inputs";
import { FailureNotice, Loaded, Notice } from "../ui/states";
import { Time } from "../ui/Time";
import { StatusBadge } from "./Cell";
import { useDoctypes } from "./doctypes";
import { changesIn, toEntry } from "./entries";
import { EntryFields } from "./EntryFields";
import { nameOf } from "./fields";

const STEPS = {
  submit: { verb: "Submit", done: "Submitted", tone: "primary", text: "It cannot go back to being a draft." },
  cancel: { verb: "Cancel document", done: "Cancelled", tone: "danger", text: "It cannot be changed afterwards." },
  delete: { verb: "Delete", done: "Deleted", tone: "danger", text: "This cannot be undone." },
} as const;

type Step = keyof typeof STEPS;

function stepsOpen(doctype: Doctype, { doc_status: status }: Doc) {
  const open: Record<Step, boolean> = {
    delete: status !== DocStatus.submitted,
    cancel: status === DocStatus.submitted,
    submit: doctype.is_submittable && status === DocStatus.draft,
  };
  return (Object.keys(open) as Step[]).filter((step) => open[step] && doctype.can.includes(step));
}

/** An issue's path may start with the name of the method's parameter, which the form knows nothing of. */
function byField(doctype: Doctype, issues: Issue[]) {
  const names = new Set(doctype.fields.map(({ name }) => name));
  const ownPath = (path: string) => (names.has(path.split(/[.[]/)[0]!) ? path : path.replace(/^\w+\./, ""));
  return new Map(issues.map((issue) => [ownPath(issue.path), remarkOn(issue)]));
}

interface Props {
  doctype: Doctype;
  onChange(): void;
  onClose(): void;
}

function Facts({ doctype, saved }: { doctype: Doctype; saved: Doc }) {
  return (
    <dl class="facts">
      {!doctype.naming_series && (
        <Fact name="ID">
          <span class="mono">{saved.id}</span>
        </Fact>
      )}
      {doctype.is_submittable && (
        <Fact name="Status">
          <StatusBadge status={saved.doc_status} />
        </Fact>
      )}
      <Fact name="Created">
        <Time at={saved.created_at} />
      </Fact>
      <Fact name="Updated">
        <Time at={saved.updated_at} />
      </Fact>
    </dl>
  );
}

function Editor({ doctype, saved, onChange, onClose, onReload }: Props & { saved?: Doc; onReload?(): void }) {
  const doctypes = useDoctypes();
  const [initial] = useState(() => toEntry(doctype, doctypes, saved));
  const [entry, setEntry] = useState(initial);
  const action = useAction();
  const api = documents(doctype.name);
  const dirty = JSON.stringify(entry) !== JSON.stringify(initial);
  const locked = !doctype.can.includes(saved ? "update" : "create") || saved?.doc_status === DocStatus.cancelled;

  const unreadable: Issue[] = [];
  const changes = changesIn(entry, doctype, doctypes, unreadable);
  const [operation, args] = saved ? ["update", [saved.id, changes]] : ["insert", [changes]];
  const refused = dirty ? check(`docs.${doctype.name}.${operation}`, args) : [];
  const errors = byField(doctype, [...(action.failure?.issues ?? []), ...refused, ...unreadable]);

  const finish = (message: string) => {
    toast(message);
    onChange();
    onClose();
  };
  async function save() {
    if (unreadable[0]) throw new Error(`${unreadable[0].path}: ${unreadable[0].message}`);
    const doc = await (saved ? api.update(saved, changes) : api.insert(changes));
    finish(`${saved ? "Saved" : "Created"} ${nameOf(doctype, doc)}`);
  }
  async function take(step: Step, doc: Doc) {
    const name = nameOf(doctype, doc);
    const { done, ...question } = STEPS[step];
    if (!(await confirmed({ ...question, title: `${question.verb} ${name}?` }))) return;
    await action.run(() => api.perform(step, doc.id).then(() => finish(`${done} ${name}`)));
  }
  async function close() {
    const question = { title: "Discard your changes?", text: "They have not been saved.", verb: "Discard" };
    if (!dirty || (await confirmed(question))) onClose();
  }

  return (
    <Dialog
      drawer
      title={saved ? nameOf(doctype, saved) : `New ${doctype.label}`}
      subtitle={doctype.name}
      onClose={close}
    >
      <Form class="dialog-form" onSubmit={() => action.run(save)}>
        <div class="dialog-body stack" tabIndex={locked ? 0 : undefined}>
          {saved && <Facts doctype={doctype} saved={saved} />}
          {!saved && doctype.naming_series && (
            <Notice>
              Its ID will follow <span class="mono">{doctype.naming_series}</span>.
            </Notice>
          )}
          <EntryFields
            {...{ doctype, entry, errors, locked }}
            onEntry={(next) => {
              setEntry(next);
              action.clear();
            }}
          />
        </div>
        <FailureNotice failure={action.failure}>
          {saved && action.failure?.kind === "conflict" && (
            <Button small onClick={onReload}>
              Reload
            </Button>
          )}
        </FailureNotice>
        <div class="dialog-footer">
          {saved && (
            <div class="row leading">
              {stepsOpen(doctype, saved).map((step) => (
                <Button
                  key={step}
                  disabled={action.busy || (dirty && step !== "delete")}
                  onClick={() => take(step, saved)}
                >
                  {STEPS[step].verb}
                </Button>
              ))}
            </div>
          )}
          {locked ? (
            <Button onClick={close}>Done</Button>
          ) : (
            <Button submit tone="primary" busy={action.busy} disabled={saved && !dirty}>
              {saved ? "Save" : "Create"}
            </Button>
          )}
        </div>
      </Form>
    </Dialog>
  );
}

function SavedDocument({ id, ...props }: Props & { id: string }) {
  const load = useLoad(() => documents(props.doctype.name).get(id), [id]);
  if (load.data && !load.failure) {
    return <Editor key={load.data.updated_at} {...props} saved={load.data} onReload={load.reload} />;
  }
  return (
    <Dialog drawer title={props.doctype.label} subtitle={props.doctype.name} onClose={props.onClose}>
      <div class="dialog-body">
        <Loaded load={load}>{() => null}</Loaded>
      </div>
    </Dialog>
  );
}

/** The form for the document `id`, or for a new one. */
export function DocumentDrawer({ id, ...props }: Props & { id?: string }) {
  return id ? <SavedDocument key={id} id={id} {...props} /> : <Editor {...props} />;
}

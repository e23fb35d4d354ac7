// How a doctype is defined: its fields, and the hooks on its events.
import type { DocField, Doctype } from "../api/documents";
import { Badge } from "../ui/Badge";
import { Path } from "../ui/Path";
import { Empty } from "../ui/states";
import { Table } from "../ui/Table";

const EVENT_ORDER = [
  "before_insert",
  "before_change",
  "before_save",
  "after_insert",
  "after_change",
  "after_save",
  "before_submit",
  "after_submit",
  "before_save_after_submit",
  "after_save_after_submit",
  "before_cancel",
  "after_cancel",
  "before_delete",
  "after_delete",
];

const RULES = ["required", "unique", "readonly", "only_create", "allow_on_submit"] as const;

export function Hooks({ doctype }: { doctype: Doctype }) {
  const events = EVENT_ORDER.filter((event) => doctype.hooks[event]?.length);
  if (events.length === 0) {
    return (
      <Empty icon="extensions" title="No hooks">
        Attach one with <code>.on(event, handler)</code> in the doctype’s file, or in an extend script.
      </Empty>
    );
  }
  const handlers = (event: string) => (
    <ol class="handlers">
      {doctype.hooks[event]?.map((file, index) => (
        <li key={index}>
          <Path text={file} />
        </li>
      ))}
    </ol>
  );
  return (
    <Table
      label="Hooks"
      rows={events}
      columns={[
        { title: "Event", cell: (event) => <strong class="mono">{event}</strong> },
        { title: "Handlers, in order", role: "wide", cell: handlers },
      ]}
    />
  );
}

function particulars(field: DocField) {
  const fallback = field.default != null && `Default: ${JSON.stringify(field.default)}`;
  return [field.reference, field.options?.join(", "), fallback, field.description].filter(Boolean).join(" · ");
}

export function Fields({ doctype }: { doctype: Doctype }) {
  const rules = (field: DocField) =>
    RULES.filter((rule) => field[rule]).map((rule) => <Badge key={rule}>{rule}</Badge>);
  return (
    <Table
      label="Fields"
      rows={doctype.fields}
      columns={[
        { title: "Name", cell: ({ name }) => <strong class="mono">{name}</strong> },
        { title: "Type", cell: ({ type }) => type },
        { title: "Rules", cell: rules },
        { title: "Details", role: "wide", cell: particulars },
      ]}
    />
  );
}

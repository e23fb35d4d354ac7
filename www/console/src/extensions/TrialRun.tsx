import { useState } from "preact/hooks";
import { type DocField, type Doctype, listDoctypes } from "../api/documents";
import { extensions, type Scope, type Trial } from "../api/extensions";
import { isNumeric } from "../documents/fields";
import { parseJson } from "../methods/draft";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { Card } from "../ui/Card";
import { Code } from "../ui/Code";
import { Field } from "../ui/Field";
import { duration } from "../ui/format";
import { Form, Select, TextField } from "../ui/inputs";
import { literal } from "../ui/literal";
import { Empty, FailureNotice, Loaded } from "../ui/states";
import { LevelBadge } from "./Log";
import { ScopeFields } from "./ScopeFields";

const sampleValue = (field: DocField) =>
  field.default ?? field.options?.[0] ?? (isNumeric(field) || field.type === "Check" ? 0 : "");

/** A document event's payload has a known shape. Any other is up to the site. */
function samplePayload(event: string, doctypes: Doctype[]) {
  const doctype = doctypes.find(({ name }) => event.startsWith(`${name}.`));
  if (!doctype) return "{}";
  const doc = Object.fromEntries(doctype.fields.map((field) => [field.name, sampleValue(field)]));
  return JSON.stringify({ doc: { id: "sample", ...doc }, old: null, input: {} }, null, 2);
}

function TrialOutcome({ trial }: { trial?: Trial }) {
  const verdict = trial && (
    <>
      <span class="muted">{duration(trial.micros)}</span>
      <Badge tone={trial.error ? "bad" : "good"}>{trial.error ? "failed" : "ok"}</Badge>
    </>
  );
  return (
    <Card
      title="Outcome"
      revealOn={trial}
      tools={
        <span class="row" role="status">
          {verdict}
        </span>
      }
    >
      {!trial && <p class="muted">Run the trial to see its result and its log here.</p>}
      {trial &&
        (trial.error ? (
          <FailureNotice failure={trial.error} />
        ) : (
          <Code language="value" text={literal(trial.result)} />
        ))}
      {trial?.log.map(({ level, message }, index) => (
        <p key={index} class="log-line">
          <LevelBadge level={level} />
          <span class="typed">{message}</span>
        </p>
      ))}
    </Card>
  );
}

interface Props {
  name: string;
  source: string;
  scope: Scope;
  /** The events that the script listens to, which are offered first. */
  listensTo: string[];
}

type Known = { events: { name: string; doc?: string }[]; doctypes: Doctype[] };

function TrialForm({ name, source, listensTo, events, doctypes, ...props }: Props & Known) {
  const names = [...new Set([...listensTo, ...events.map((event) => event.name)])];
  const [event, setEvent] = useState(names[0]);
  const [payloads, setPayloads] = useState<Record<string, string>>({});
  const [scope, setScope] = useState(props.scope);
  const [trial, setTrial] = useState<Trial | undefined>(undefined);
  const action = useAction();
  if (!event) return <Empty icon="extensions" title="This site has no events" />;

  const payload = payloads[event] ?? samplePayload(event, doctypes);
  async function run(event: string) {
    setTrial(undefined);
    setTrial(await extensions.trial(name, source, event, parseJson(payload), scope));
  }
  return (
    <div class="columns">
      <Card title="Sample">
        <Form onSubmit={() => action.run(() => run(event))}>
          <Field label="Extension event" hint={events.find((known) => known.name === event)?.doc}>
            {(control) => (
              <Select {...control} value={event} onValue={setEvent} choices={names.map((value) => ({ value }))} />
            )}
          </Field>
          <TextField
            label="Payload"
            note="JSON"
            hint="Each key becomes a global of the script."
            code
            rows={8}
            value={payload}
            onValue={(text) => setPayloads({ ...payloads, [event]: text })}
          />
          <div class="pair">
            <ScopeFields scope={scope} onScope={setScope} />
          </div>
          <FailureNotice failure={action.failure} />
          <div>
            <Button submit tone="primary" icon="play" busy={action.busy}>
              Run trial
            </Button>
          </div>
        </Form>
      </Card>
      <TrialOutcome trial={trial} />
    </div>
  );
}

async function loadKnown(): Promise<Known> {
  const [events, doctypes] = await Promise.all([extensions.events(), listDoctypes()]);
  return { events, doctypes };
}

export function TrialRun(props: Props) {
  return (
    <>
      <p class="muted">
        A trial runs the script as it stands in the editor. It stores nothing, but its HTTP calls are real.
      </p>
      <Loaded load={useLoad(loadKnown, [])}>{(known) => <TrialForm {...props} {...known} />}</Loaded>
    </>
  );
}

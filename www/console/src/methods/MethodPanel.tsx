import { useState } from "preact/hooks";
import { check } from "../api/client";
import { type Method, type Overload, typeName } from "../api/manifest";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { Card } from "../ui/Card";
import { Code } from "../ui/Code";
import { Field } from "../ui/Field";
import { Form, Select } from "../ui/inputs";
import { PageHeader } from "../ui/PageHeader";
import { FailureNotice } from "../ui/states";
import { callCode, type CodeForm, formsOf } from "./callCode";
import { type Drafts, Reading } from "./draft";
import { Outcome } from "./Outcome";
import { ParameterInputs } from "./ParameterInputs";
import { useInvocation } from "./useInvocation";

function signature({ params, returns, stream }: Overload) {
  const list = params.map(({ name, type }) => `${name}${type.optional ? "?" : ""}: ${typeName(type)}`);
  const result = returns ? typeName(returns) : "void";
  return `(${list.join(", ")}) → ${stream ? `stream of ${result}` : result}`;
}

function accessText({ name, access }: Method) {
  if (name.startsWith("docs.")) return "by the doctype’s permissions";
  if (Array.isArray(access)) return access.join(", ");
  return access === "user" ? "anyone signed in" : "public";
}

function CallAsCode({ method, overload, args }: { method: Method; overload: Overload; args: unknown[] }) {
  const [form, setForm] = useState<CodeForm>("await");
  const choices = (
    <div class="segments">
      {formsOf(overload).map((name) => (
        <button key={name} type="button" aria-pressed={name === form} onClick={() => setForm(name)}>
          {name}
        </button>
      ))}
    </div>
  );
  return (
    <Card title="Code" tools={choices}>
      <Code language={form === "curl" ? "text" : "script"} text={callCode(form, method, overload, args)} />
    </Card>
  );
}

function Workbench({ method, overload }: { method: Method; overload: Overload }) {
  const [drafts, setDrafts] = useState<Drafts>(new Map());
  const [attempted, setAttempted] = useState(false);
  const { invocation, start, stop } = useInvocation(method.name, overload.stream);
  const reading = new Reading();
  const args = reading.arguments(overload.params, drafts);
  const issues = check(method.name, args);
  const messages = reading.messages(issues, attempted);
  const unplaced = messages.get("");

  function submit() {
    setAttempted(true);
    if (reading.issues.length + issues.length === 0) start(args);
  }
  return (
    <div class="columns">
      <Card title="Arguments">
        <Form onSubmit={submit}>
          {overload.params.length === 0 && <p class="muted">This method takes no arguments.</p>}
          <ParameterInputs parameters={overload.params} drafts={drafts} messages={messages} onDrafts={setDrafts} />
          {unplaced && <FailureNotice failure={{ message: unplaced }} />}
          <div class="row">
            <Button submit tone="primary" icon="play" busy={invocation?.running}>
              Call
            </Button>
            {invocation?.running && (
              <Button icon="stop" onClick={stop}>
                Stop
              </Button>
            )}
          </div>
        </Form>
      </Card>
      <div class="stack">
        <Outcome invocation={invocation} />
        <CallAsCode method={method} overload={overload} args={args} />
      </div>
    </div>
  );
}

export function MethodPanel({ method }: { method: Method }) {
  const [index, setIndex] = useState(0);
  const overload = method.overloads[index] ?? method.overloads[0]!;
  const choices = method.overloads.map((each, position) => ({ value: String(position), label: signature(each) }));
  const facts = (
    <>
      <span class="mono">{signature(overload)}</span>
      <Badge tone="accent">{accessText(method)}</Badge>
      {overload.readOnly && <Badge>read-only</Badge>}
      {overload.retry && <Badge>safe to retry</Badge>}
    </>
  );
  return (
    <>
      <PageHeader title={<span class="mono">{method.name}</span>} facts={facts} />
      {(overload.doc || method.doc) && <p class="prose typed">{overload.doc || method.doc}</p>}
      {choices.length > 1 && (
        <Field label="Overload">
          {(control) => (
            <Select {...control} choices={choices} value={String(index)} onValue={(value) => setIndex(Number(value))} />
          )}
        </Field>
      )}
      <Workbench key={index} method={method} overload={overload} />
    </>
  );
}

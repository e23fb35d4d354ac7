import type { ComponentChildren } from "preact";
import { type Parameter, typeName, type ValueType } from "../api/manifest";
import { Button } from "../ui/Button";
import { type ControlProps, Field, FieldGroup } from "../ui/Field";
import { Checkbox, Select, Switch, TextField, TextInput, type TextProps } from "../ui/inputs";
import { toBase64 } from "../ui/literal";
import { ANY, type Draft, type Drafts, isContainer, itemPath } from "./draft";

type Messages = ReadonlyMap<string, string>;

interface ValueProps {
  label: string;
  type: ValueType;
  path: string;
  draft: Draft;
  messages: Messages;
  onDraft(draft: Draft): void;
  tools?: ComponentChildren;
}

function textOptions({ kind, format }: ValueType): Partial<TextProps> {
  if (kind === "datetime" || format === "datetime") return { type: "datetime-local" };
  if (kind === "any") return { rows: 2, code: true, placeholder: "JSON" };
  if (kind === "bytes") return { code: true, placeholder: "base64" };
  return { type: format };
}

function Scalar({ type, draft, onDraft, control }: ValueProps & { control: ControlProps }) {
  const bound = {
    ...control,
    disabled: draft.isNull,
    value: draft.text ?? "",
    onValue: (text: string) => onDraft({ ...draft, text }),
  };
  const twoValued = type.kind === "bool" || type.kind === "flag";
  if (twoValued && !type.optional) {
    return <Switch {...bound} value={draft.text === "true"} onValue={(on) => bound.onValue(String(on))} />;
  }
  const values = twoValued ? ["true", "false"] : type.values;
  if (values) return <Select {...bound} choices={["", ...values].map((value) => ({ value }))} />;
  const readFile = async (file?: File) => file && bound.onValue(toBase64(new Uint8Array(await file.arrayBuffer())));
  return (
    <>
      <TextInput {...bound} {...textOptions(type)} />
      {type.kind === "bytes" && (
        <input
          type="file"
          aria-label="Read from a file"
          onChange={(event) => readFile(event.currentTarget.files?.[0])}
        />
      )}
    </>
  );
}

function Items({ label, type, path, draft, messages, onDraft }: ValueProps) {
  const items = draft.items ?? [];
  const setItems = (next: Draft[]) => onDraft({ ...draft, items: next });
  return (
    <>
      {items.map((item, index) => {
        const name = `${label}[${index}]`;
        const replace = (next: Draft) => setItems(items.with(index, next));
        const remove = () => setItems(items.toSpliced(index, 1));
        return (
          <div key={index} class={type.kind === "record" ? "pair" : undefined}>
            {type.kind === "record" && (
              <TextField label={`${name} key`} value={item.key ?? ""} onValue={(key) => replace({ ...item, key })} />
            )}
            <ValueInput
              label={name}
              type={type.of ?? ANY}
              path={itemPath(type, path, item, index)}
              draft={item}
              messages={messages}
              onDraft={replace}
              tools={<Button small tone="quiet" icon="close" label={`Remove ${name}`} onClick={remove} />}
            />
          </div>
        );
      })}
      <div>
        <Button small icon="plus" onClick={() => setItems([...items, {}])}>
          Add to {label}
        </Button>
      </div>
    </>
  );
}

function noteOn(type: ValueType) {
  const bounds = [type.min != null && `min ${type.min}`, type.max != null && `max ${type.max}`];
  return [typeName(type), type.optional && "optional", ...bounds].filter(Boolean).join(" · ");
}

function ValueInput(props: ValueProps) {
  const { label, type, path, draft, messages, onDraft } = props;
  const option = (key: "included" | "isNull", text: string) => (
    <Checkbox
      aria-label={`${text} ${label}`}
      value={Boolean(draft[key])}
      onValue={(on) => onDraft({ ...draft, [key]: on })}
    >
      {text}
    </Checkbox>
  );
  const tools = (
    <>
      {isContainer(type) && type.optional && option("included", "Include")}
      {type.nullable && option("isNull", "Null")}
      {props.tools}
    </>
  );
  const caption = { label, note: noteOn(type), hint: type.doc, error: messages.get(path), tools };
  if (!isContainer(type)) return <Field {...caption}>{(control) => <Scalar {...props} control={control} />}</Field>;

  const content =
    type.kind === "object" ? (
      <ParameterInputs
        parameters={type.fields ?? []}
        prefix={`${path}.`}
        drafts={draft.fields}
        messages={messages}
        onDrafts={(fields) => onDraft({ ...draft, fields })}
      />
    ) : (
      <Items {...props} />
    );
  return <FieldGroup {...caption}>{!draft.isNull && (draft.included || !type.optional) && content}</FieldGroup>;
}

interface Props {
  parameters: Parameter[];
  drafts?: Drafts;
  messages: Messages;
  prefix?: string;
  onDrafts(drafts: Drafts): void;
}

/** An input for each parameter, chosen by its type. */
export function ParameterInputs({ parameters, drafts, messages, prefix = "", onDrafts }: Props) {
  return parameters.map(({ name, type }) => (
    <ValueInput
      key={name}
      label={name}
      type={type}
      path={prefix + name}
      draft={drafts?.get(name) ?? {}}
      messages={messages}
      onDraft={(draft) => onDrafts(new Map(drafts).set(name, draft))}
    />
  ));
}

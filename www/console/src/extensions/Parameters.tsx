import { useState } from "preact/hooks";
import {
  type Extension,
  type ExtensionParameter,
  extensions,
  type Level,
  type Scope,
  scopeName,
  type Setting,
} from "../api/extensions";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { Card } from "../ui/Card";
import { FormDialog } from "../ui/Dialog";
import { Fact } from "../ui/Fact";
import { toast } from "../ui/feedback";
import { Field } from "../ui/Field";
import { capitalised } from "../ui/format";
import { Select, TextField, TextInput, type TextProps } from "../ui/inputs";
import { Empty, Loaded } from "../ui/states";

const LEVELS: Level[] = ["SYSTEM", "ORGANIZATION", "EVENT"];
const SCOPE_KEYS = ["organization", "event"] as const;
const keysOf = (level: Level) => SCOPE_KEYS.slice(0, LEVELS.indexOf(level));

const TEXT_OPTIONS: Partial<Record<ExtensionParameter["type"], Partial<TextProps>>> = {
  TEXTAREA: { rows: 4 },
  LIST: { rows: 3, placeholder: "One on each line" },
  SECRET: { type: "password", autocomplete: "new-password" },
};

const toText = (value: unknown) => (Array.isArray(value) ? value.join("\n") : String(value ?? ""));

function toValue({ type }: ExtensionParameter, text: string) {
  if (text === "") return null;
  if (type === "BOOLEAN") return text === "true";
  return type === "LIST"
    ? text
        .split("\n")
        .map((line) => line.trim())
        .filter(Boolean)
    : text;
}

function SettingDialog({ extension, setting, onClose }: { extension: Extension; setting: Setting; onClose(): void }) {
  const [scope, setScope] = useState<Scope>(setting.scope);
  // Holds only what was edited, so that a secret's mask is never sent back as its value.
  const [texts, setTexts] = useState<Record<string, string>>({});
  const { fields } = extension.parameters;
  const keys = keysOf(setting.level);

  async function save() {
    const missing = keys.find((key) => !scope[key]);
    if (missing) throw new Error(`Name the ${missing} that these values are for.`);
    const edited = fields.filter(({ name }) => Object.hasOwn(texts, name));
    const values = Object.fromEntries(edited.map((field) => [field.name, toValue(field, texts[field.name]!)]));
    await extensions.configure(extension.name, values, scope);
    toast("Saved the parameters");
  }
  function input({ name, type, description, required }: ExtensionParameter) {
    const bound = {
      value: texts[name] ?? toText(setting.values[name]),
      onValue: (text: string) => setTexts({ ...texts, [name]: text }),
    };
    const choices = [{ value: "", label: "Not set" }, { value: "true" }, { value: "false" }];
    return (
      <Field key={name} label={name} note={type} hint={description} required={required}>
        {(control) =>
          type === "BOOLEAN" ? (
            <Select {...control} {...bound} choices={choices} />
          ) : (
            <TextInput {...control} {...bound} {...TEXT_OPTIONS[type]} />
          )
        }
      </Field>
    );
  }
  return (
    <FormDialog
      drawer
      title={`${setting.level} parameters`}
      subtitle={scopeName(setting.scope) || extension.name}
      verb="Save"
      onSubmit={save}
      onClose={onClose}
    >
      {!scopeName(setting.scope) &&
        keys.map((key) => (
          <TextField
            key={key}
            label={capitalised(key)}
            required
            value={scope[key] ?? ""}
            onValue={(text) => setScope({ ...scope, [key]: text })}
          />
        ))}
      {fields.map(input)}
    </FormDialog>
  );
}

function Values({ fields, setting }: { fields: ExtensionParameter[]; setting: Setting }) {
  const unset = (required: boolean) => {
    if (setting.level !== "SYSTEM") return <span class="muted">Inherited</span>;
    return required ? <Badge tone="warning">required, not set</Badge> : <span class="muted">Not set</span>;
  };
  return (
    <dl class="facts">
      {fields.map(({ name, required }) => (
        <Fact key={name} name={name}>
          {setting.values[name] == null ? unset(required) : toText(setting.values[name])}
        </Fact>
      ))}
    </dl>
  );
}

export function Parameters({ extension }: { extension: Extension }) {
  const load = useLoad(() => extensions.settings(extension.name), [extension.name]);
  const [editing, setEditing] = useState<Setting | undefined>(undefined);
  const { fields, configurationLevels } = extension.parameters;
  if (fields.length === 0) {
    return (
      <Empty icon="extensions" title="No parameters">
        A script declares them under <code>parameters</code> in <code>getScriptMetadata()</code>.
      </Empty>
    );
  }

  function levelCard(level: Level, settings: Setting[]) {
    const blank = { level, scope: {}, values: {} };
    const stored = settings.filter((setting) => setting.level === level && Object.keys(setting.values).length > 0);
    const shown = level === "SYSTEM" && stored.length === 0 ? [blank] : stored;
    const add = (
      <Button small icon="plus" label={`Add ${level} values`} onClick={() => setEditing(blank)}>
        Add
      </Button>
    );
    return (
      <Card key={level} title={level} tools={level !== "SYSTEM" && add}>
        {shown.length === 0 && <p class="muted">No values at this level.</p>}
        {shown.map((setting) => (
          <div key={scopeName(setting.scope)} class="setting">
            <div class="stack">
              {level !== "SYSTEM" && <strong>{scopeName(setting.scope)}</strong>}
              <Values fields={fields} setting={setting} />
            </div>
            <Button
              small
              label={`Edit ${scopeName(setting.scope) || level} values`}
              onClick={() => setEditing(setting)}
            >
              Edit
            </Button>
          </div>
        ))}
      </Card>
    );
  }
  const close = () => {
    setEditing(undefined);
    load.reload();
  };
  return (
    <>
      <p class="muted">Each parameter takes its value from the narrowest level that sets it.</p>
      <Loaded load={load}>
        {(settings) =>
          LEVELS.filter((level) => configurationLevels.includes(level)).map((level) => levelCard(level, settings))
        }
      </Loaded>
      {editing && <SettingDialog extension={extension} setting={editing} onClose={close} />}
    </>
  );
}

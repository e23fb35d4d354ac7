import { useState } from "preact/hooks";
import { compact, type Extension, extensions, type Scope, scopeName } from "../api/extensions";
import { href, navigate, type Route } from "../state/route";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { confirmed, toast } from "../ui/feedback";
import { Switch, TextField } from "../ui/inputs";
import { PageHeader } from "../ui/PageHeader";
import { FailureNotice, Loaded, Notice } from "../ui/states";
import { currentTab, Tabs } from "../ui/Tabs";
import { useEdit } from "./edits";
import { Log } from "./Log";
import { Parameters } from "./Parameters";
import { ScopeFields } from "./ScopeFields";
import { ScriptEditor } from "./ScriptEditor";
import { TrialRun } from "./TrialRun";

const TABS = ["script", "parameters", "trial", "log"] as const;
const NEW_TABS = ["script", "trial"] as const;

export const addressOf = ({ name, scope }: Extension) => href("extensions", name, compact(scope));

const template = (event: string) => `function getScriptMetadata() {
  return {
    displayName: "My extension",
    async: false,
    events: [${JSON.stringify(event)}],
  };
}

function executeScript(scriptEvent) {
  log.info("Running for {}", scriptEvent);
}
`;

function Facts({ extension }: { extension: Extension }) {
  return (
    <>
      <span class="mono">{extension.name}</span>
      <Badge tone="accent">{scopeName(extension.scope) || "whole site"}</Badge>
      <Badge>{extension.async ? "asynchronous" : "synchronous"}</Badge>
      {extension.version != null && <Badge>version {extension.version}</Badge>}
      <span>
        on <span class="mono">{extension.events.join(", ")}</span>
      </span>
    </>
  );
}

interface Props {
  route: Route;
  onChange(): void;
}

export function ExtensionPanel({ route, extension, onChange }: Props & { extension: Extension }) {
  const { name, scope } = extension;
  const { source, dirty, setSource, release } = useEdit(addressOf(extension), extension.source);
  const saving = useAction();
  const managing = useAction();
  const tab = currentTab(route, TABS);

  async function store() {
    await extensions.save(name, source, scope);
    release();
    toast(`Saved ${name}`);
    onChange();
  }
  const save = () => dirty && saving.run(store);
  const toggle = (on: boolean) =>
    managing.run(() => extensions.perform(on ? "enable" : "disable", extension).then(onChange));
  async function remove() {
    const text =
      extension.origin === "file"
        ? "Its file brings it back at the next start. To stop it for good, disable it."
        : "This cannot be undone.";
    if (!(await confirmed({ title: `Remove ${name}?`, text, verb: "Remove" }))) return;
    await managing.run(async () => {
      await extensions.perform("remove", extension);
      release();
      toast(`Removed ${name}`);
      navigate(href("extensions"));
      onChange();
    });
  }

  return (
    <>
      <PageHeader title={extension.displayName} facts={<Facts extension={extension} />}>
        <label class="checkbox">
          <Switch value={extension.enabled} onValue={toggle} />
          Enabled
        </label>
        <Button icon="trash" label="Remove" onClick={remove} />
        {dirty && <Button onClick={() => setSource(extension.source)}>Revert</Button>}
        <Button tone="primary" busy={saving.busy} disabled={!dirty} onClick={save}>
          Save
        </Button>
      </PageHeader>
      <Tabs route={route} tabs={TABS} />
      <FailureNotice failure={managing.failure ?? (dirty ? saving.failure : undefined)} />
      <div class="stack" hidden={tab !== "script"}>
        <ScriptEditor source={source} onSource={setSource} onSave={save} />
        {extension.origin === "file" && (
          <Notice>This script came from a file. Saving changes the stored copy and leaves the file alone.</Notice>
        )}
      </div>
      <div class="stack" hidden={tab !== "trial"}>
        <TrialRun {...{ name, source, scope }} listensTo={extension.events} />
      </div>
      {tab === "parameters" && <Parameters extension={extension} />}
      {tab === "log" && <Log route={route} name={name} />}
    </>
  );
}

function NewScript({ route, existing, firstEvent, onChange }: Props & { existing: Extension[]; firstEvent: string }) {
  const { source, setSource, release } = useEdit("new", template(firstEvent));
  const [name, setName] = useState("");
  const [scope, setScope] = useState<Scope>({});
  const action = useAction();
  const tab = currentTab(route, NEW_TABS);

  async function store() {
    if (!name) throw new Error("Give the extension a name.");
    const taken = existing.some((other) => other.name === name && scopeName(other.scope) === scopeName(scope));
    if (taken) throw new Error(`There is already an extension named ${name} in this scope.`);
    const saved = await extensions.save(name, source, scope);
    release();
    toast(`Saved ${name}`);
    navigate(addressOf(saved));
    onChange();
  }
  return (
    <>
      <PageHeader
        title="New extension"
        facts="Leave the organization and the event empty for a script that serves the whole site."
      >
        <Button tone="primary" busy={action.busy} onClick={() => action.run(store)}>
          Save
        </Button>
      </PageHeader>
      <Tabs route={route} tabs={NEW_TABS} />
      <FailureNotice failure={action.failure} />
      <div class="stack" hidden={tab !== "script"}>
        <div class="pair">
          <TextField label="Name" required value={name} onValue={setName} />
          <ScopeFields scope={scope} onScope={setScope} />
        </div>
        <ScriptEditor source={source} onSource={setSource} onSave={() => action.run(store)} />
      </div>
      <div class="stack" hidden={tab !== "trial"}>
        <TrialRun name={name || "new"} source={source} scope={scope} listensTo={[]} />
      </div>
    </>
  );
}

export function NewExtension(props: Props & { existing: Extension[] }) {
  const load = useLoad(extensions.events, []);
  return <Loaded load={load}>{(events) => <NewScript {...props} firstEvent={events[0]?.name ?? ""} />}</Loaded>;
}

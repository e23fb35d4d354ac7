// The role extensions that can be used on one member.
import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { type RoleExtension, type RoleExtensionDocumentation, roles, type User } from "../api/roles";
import { type Drafts, Reading } from "../methods/draft";
import { ParameterInputs } from "../methods/ParameterInputs";
import { href } from "../state/route";
import { useSession } from "../state/session";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Button } from "../ui/Button";
import { Code } from "../ui/Code";
import { Dialog } from "../ui/Dialog";
import { confirmed } from "../ui/feedback";
import { Icon } from "../ui/Icon";
import { Checkbox, Switch } from "../ui/inputs";
import { literal } from "../ui/literal";
import { Empty, FailureNotice, Loaded } from "../ui/states";

interface Member {
  role: string;
  user: User;
  /** A script has run, and may have changed the member. */
  onChange(): void;
}

function SuperiorsSetting({ extension }: { extension: RoleExtension }) {
  const [allowed, setAllowed] = useState(Boolean(extension.onSuperiors));
  const action = useAction();
  const change = (wanted: boolean) =>
    action.run(async () => {
      await roles.allowOnSuperiors(extension.path, wanted);
      setAllowed(wanted);
    });
  return (
    <>
      <Checkbox value={allowed} onValue={change}>
        Managers may run this on anyone who holds a grant above their own
      </Checkbox>
      <FailureNotice failure={action.failure} />
    </>
  );
}

function ExtensionCard(props: { extension: RoleExtension; control?: ComponentChildren; children: ComponentChildren }) {
  const { name, path, documentation } = props.extension;
  const { isAdmin } = useSession();
  return (
    <div class="card card-body stack" role="group" aria-label={documentation?.name ?? name}>
      <div class="setting">
        <div>
          <h3>{documentation?.name ?? name}</h3>
          <p class="typed">{documentation?.description}</p>
        </div>
        {props.control}
      </div>
      {props.children}
      {isAdmin && <SuperiorsSetting extension={props.extension} />}
      <div class="provenance">
        <span>
          <Icon name="folder" /> Found at {isAdmin ? <a href={href("roles", path)}>{path}</a> : path}
        </span>
        {documentation?.informsUser && (
          <span class="informs">
            <Icon name="mail" /> The user will be informed
          </span>
        )}
      </div>
    </div>
  );
}

function Result({ value }: { value: unknown }) {
  if (value != null && typeof value === "object") return <Code language="value" text={literal(value)} />;
  return <p class="notice good typed">{value == null ? "Done." : String(value)}</p>;
}

type UsableProps = Member & { extension: RoleExtension; documentation: RoleExtensionDocumentation };

function UsableExtension({ role, user, onChange, extension, documentation }: UsableProps) {
  const { name, toggleable, informsUser, parameters } = documentation;
  const status = useLoad(async () => toggleable && roles.status(role, extension.name, user.id), [user]);
  const [drafts, setDrafts] = useState<Drafts>(new Map());
  const [attempted, setAttempted] = useState(false);
  const [outcome, setOutcome] = useState<{ value: unknown } | undefined>(undefined);
  const action = useAction();
  const reading = new Reading();
  const values = reading.fields(parameters, drafts);
  const refused = (action.failure?.issues ?? []).map((issue) => ({
    ...issue,
    path: issue.path.replace(/^parameters\./, ""),
  }));

  async function run(toggle?: "enable" | "disable") {
    setAttempted(true);
    if (reading.issues.length > 0) return;
    const question = {
      title: name,
      text: `${user.email} will be informed of this.`,
      verb: "Go ahead",
      tone: "primary",
    } as const;
    if (informsUser && !(await confirmed(question))) return;
    await action.run(async () => {
      setOutcome(undefined);
      const value = await roles.run(role, extension.name, user.id, { ...values, action: toggle });
      // The switch itself shows how a toggle went.
      if (!toggle || (value != null && typeof value !== "boolean")) setOutcome({ value });
      status.reload();
      onChange();
    });
  }
  const control = toggleable ? (
    <Switch
      aria-label={name}
      disabled={status.data === undefined}
      value={Boolean(status.data)}
      onValue={(on) => run(on ? "enable" : "disable")}
    />
  ) : (
    <Button icon="play" label={`Run ${name}`} busy={action.busy} onClick={() => run()}>
      Run
    </Button>
  );
  return (
    <ExtensionCard extension={extension} control={control}>
      <ParameterInputs
        parameters={parameters}
        drafts={drafts}
        messages={reading.messages(refused, attempted)}
        onDrafts={setDrafts}
      />
      <FailureNotice failure={action.failure ?? status.failure} />
      <div role="status">{outcome && <Result value={outcome.value} />}</div>
    </ExtensionCard>
  );
}

export function MemberDrawer({ onClose, ...member }: Member & { onClose(): void }) {
  const { isAdmin } = useSession();
  const { role, user } = member;
  const load = useLoad(() => roles.extensions(role), [role]);

  function cards(all: RoleExtension[]) {
    // An admin also sees the scripts that are broken, since an admin can have them mended.
    const shown = all.filter(({ allowed, documentation }) => (documentation ? allowed : isAdmin));
    if (shown.length === 0) return <Empty icon="extensions" title="No role extensions are open to you here" />;
    return shown.map((extension) =>
      extension.documentation ? (
        <UsableExtension
          key={extension.path}
          {...member}
          extension={extension}
          documentation={extension.documentation}
        />
      ) : (
        <ExtensionCard key={extension.path} extension={extension}>
          <FailureNotice failure={{ message: extension.error ?? "It gives no documentation." }} />
        </ExtensionCard>
      ),
    );
  }
  return (
    <Dialog drawer title={user.name || user.email} subtitle={`${user.email} in ${role}`} onClose={onClose}>
      <div class="dialog-body stack">
        <Loaded load={load}>{cards}</Loaded>
      </div>
    </Dialog>
  );
}

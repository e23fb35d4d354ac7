import { useState } from "preact/hooks";
import { ACCESS_LEVELS, type Grant, type Role, roles } from "../api/roles";
import { href, navigate } from "../state/route";
import { useSession } from "../state/session";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { confirmed, toast } from "../ui/feedback";
import { Field } from "../ui/Field";
import { Select, TextField } from "../ui/inputs";
import { Empty, FailureNotice, Loaded } from "../ui/states";
import { type Column, Table } from "../ui/Table";
import { normalised } from "./tree";
import { asSuggestion, userByEmail, useUserSearch } from "./users";

const LEVEL_CHOICES = Object.entries(ACCESS_LEVELS).map(([value, label]) => ({ value, label }));

interface Props {
  path: string;
  known: Role[];
  onChange(): void;
}

function GrantDialog({ known, onChange, onClose, ...props }: Props & { onClose(): void }) {
  const { isAdmin } = useSession();
  const [path, setPath] = useState(props.path);
  const [subject, setSubject] = useState("");
  const [level, setLevel] = useState("2");
  const users = useUserSearch(subject);
  // Someone who may not read users still knows the members of the roles that they manage.
  const loadMembers = async () =>
    isAdmin ? [] : (await Promise.all(known.map((role) => roles.members(role.path)))).flat();
  const members = useLoad(loadMembers, []).data ?? [];
  const people = [...new Map([...users, ...members].map((user) => [user.email, user])).values()];

  async function resolve(text: string) {
    if (/^[/\\]/.test(text) || !text.includes("@")) return text;
    return (people.find(({ email }) => email === text.toLowerCase()) ?? (await userByEmail(text))).id;
  }
  async function grant() {
    await roles.grant(path, await resolve(subject.trim()), Number(level));
    toast(`Saved the grant on ${path}`);
    navigate(href("roles", normalised(path), { tab: "grants" }));
    onChange();
  }
  return (
    <FormDialog title="Grant access" verb="Grant" onSubmit={grant} onClose={onClose}>
      <TextField
        label="User or role"
        hint="An email, a user’s ID, or a role’s path."
        autofocus
        suggestions={[...people.map(asSuggestion), ...known.map((role) => ({ value: role.path }))]}
        value={subject}
        onValue={setSubject}
      />
      <Field label="Level">
        {(control) => <Select {...control} choices={LEVEL_CHOICES} value={level} onValue={setLevel} />}
      </Field>
      <TextField
        label="Path"
        hint="The grant holds here and below, unless a nearer one says otherwise."
        value={path}
        onValue={setPath}
      />
    </FormDialog>
  );
}

export function Grants({ path, known, onChange }: Props) {
  const load = useLoad(() => roles.grants(path), [path]);
  const [granting, setGranting] = useState(false);
  const action = useAction();
  if (load.failure?.kind === "forbidden") {
    return <Empty icon="lock" title="Grants are for those with full control of this path" />;
  }

  function changed() {
    load.reload();
    onChange();
  }
  async function revoke(grant: Grant) {
    const text = `${grant.label} will lose this grant on ${grant.path}.`;
    if (await confirmed({ title: "Revoke the grant?", text, verb: "Revoke" }))
      await action.run(() => roles.revoke(grant).then(changed));
  }
  const columns: Column<Grant>[] = [
    { title: "User or role", cell: ({ label }) => <strong>{label}</strong> },
    { title: "Level", cell: ({ level }) => <Badge tone={level ? "accent" : "bad"}>{ACCESS_LEVELS[level]}</Badge> },
    {
      title: "Granted",
      role: "wide",
      cell: (grant) =>
        grant.path === path ? (
          "Here"
        ) : (
          <>
            On <a href={href("roles", grant.path, { tab: "grants" })}>{grant.path}</a>
          </>
        ),
    },
    {
      title: "Actions",
      role: "actions",
      cell: (grant) =>
        grant.path === path && (
          <Button small label={`Revoke from ${grant.label}`} onClick={() => revoke(grant)}>
            Revoke
          </Button>
        ),
    },
  ];
  return (
    <>
      <div class="toolbar">
        <p class="muted">Who may manage this path. The nearest grant wins.</p>
        <Button icon="plus" onClick={() => setGranting(true)}>
          Grant access
        </Button>
      </div>
      <FailureNotice failure={action.failure} />
      <Loaded load={load}>
        {(grants) =>
          grants.length ? (
            <Table label="Grants" rows={grants} columns={columns} />
          ) : (
            <Empty icon="lock" title="No grants">
              Only a System Admin has access.
            </Empty>
          )
        }
      </Loaded>
      {granting && <GrantDialog path={path} known={known} onChange={changed} onClose={() => setGranting(false)} />}
    </>
  );
}

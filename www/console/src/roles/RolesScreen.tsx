import { useState } from "preact/hooks";
import { ACCESS_LEVELS, FULL_CONTROL, type Role, roles, SYSTEM_ADMIN } from "../api/roles";
import { href, navigate, type Route } from "../state/route";
import { useSession } from "../state/session";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { confirmed, toast } from "../ui/feedback";
import { TextField } from "../ui/inputs";
import { PageHeader } from "../ui/PageHeader";
import { ListItem, matches, NoMatches, Split } from "../ui/Split";
import { Empty, FailureNotice } from "../ui/states";
import { currentTab, Tabs } from "../ui/Tabs";
import { Grants } from "./Grants";
import { Members } from "./Members";
import { type Branch, buildTree, nameOf, normalised, ROOT } from "./tree";

function Tree({ branches, current }: { branches: Branch[]; current?: string }) {
  return (
    <ul class="tree">
      {branches.map(({ name, path, role, children }) => (
        <li key={path}>
          <ListItem
            href={href("roles", path)}
            current={path === current}
            icon={role ? "roles" : "folder"}
            title={name}
          />
          {children.length > 0 && <Tree branches={children} current={current} />}
        </li>
      ))}
    </ul>
  );
}

function NewRole({ folder, onCreate, onClose }: { folder: string; onCreate(): void; onClose(): void }) {
  const [path, setPath] = useState(folder === ROOT ? ROOT : `${folder}/`);
  async function create() {
    await roles.create(path);
    toast(`Created ${path}`);
    navigate(href("roles", normalised(path)));
    onCreate();
  }
  return (
    <FormDialog title="New role" verb="Create" onSubmit={create} onClose={onClose}>
      <TextField
        label="Path"
        hint="Folders and a name, as in /Venues/Main hall/Usher."
        autofocus
        value={path}
        onValue={setPath}
      />
    </FormDialog>
  );
}

function PathPanel({ route, path, known, onChange }: { route: Route; path: string; known: Role[]; onChange(): void }) {
  const { isAdmin } = useSession();
  const role = known.find((candidate) => candidate.path === path);
  const action = useAction();
  const ofRole = role?.level === FULL_CONTROL ? (["members", "grants"] as const) : (["members"] as const);
  const tabs = role ? ofRole : (["grants"] as const);

  async function remove() {
    if (!(await confirmed({ title: `Delete ${path}?`, text: "Its members will no longer hold it.", verb: "Delete" })))
      return;
    await action.run(async () => {
      await roles.remove(path);
      toast(`Deleted ${path}`);
      navigate(href("roles"));
      onChange();
    });
  }
  const facts = (
    <>
      <span class="mono">{path}</span>
      {role && !isAdmin && <Badge tone="accent">Your access: {ACCESS_LEVELS[role.level]}</Badge>}
    </>
  );
  return (
    <>
      <PageHeader title={nameOf(path)} facts={facts}>
        {role && isAdmin && path !== SYSTEM_ADMIN && (
          <Button icon="trash" onClick={remove}>
            Delete role
          </Button>
        )}
      </PageHeader>
      <Tabs route={route} tabs={tabs} />
      <FailureNotice failure={action.failure} />
      {currentTab(route, tabs) === "members" ? (
        <Members route={route} role={path} />
      ) : (
        <Grants {...{ path, known, onChange }} />
      )}
    </>
  );
}

export function RolesScreen({ route }: { route: Route }) {
  const { isAdmin } = useSession();
  const [search, setSearch] = useState("");
  const [creating, setCreating] = useState(false);
  const load = useLoad(roles.tree, []);
  const path = route.item ?? load.data?.[0]?.path;

  function list(known: Role[]) {
    const root = buildTree(known.filter((role) => matches(search, role.path)));
    if (root.children.length === 0) return <NoMatches search={search} otherwise="No roles are open to you." />;
    return <Tree branches={[root]} current={path} />;
  }
  const create = isAdmin && (
    <Button small icon="plus" onClick={() => setCreating(true)}>
      New
    </Button>
  );
  const isFolder = path && !load.data?.some((role) => role.path === path);
  return (
    <>
      <Split
        title="Roles"
        chosen={route.item}
        action={create}
        search={search}
        onSearch={setSearch}
        load={load}
        list={list}
      >
        {(known) =>
          path ? (
            <PathPanel key={path} route={{ ...route, item: path }} path={path} known={known} onChange={load.reload} />
          ) : (
            <Empty icon="roles" title="No roles are open to you">
              A role is listed here when you have been granted access to it.
            </Empty>
          )
        }
      </Split>
      {creating && (
        <NewRole folder={isFolder ? path : ROOT} onCreate={load.reload} onClose={() => setCreating(false)} />
      )}
    </>
  );
}

import { useState } from "preact/hooks";
import { roles, type User } from "../api/roles";
import { hrefWith, navigate, pageOf, type Route } from "../state/route";
import { useSession } from "../state/session";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { FormDialog } from "../ui/Dialog";
import { confirmed, toast } from "../ui/feedback";
import { TextField, TextInput } from "../ui/inputs";
import { matches } from "../ui/Split";
import { Empty, FailureNotice, Loaded } from "../ui/states";
import { type Column, PAGE_SIZE, Pager, Table } from "../ui/Table";
import { MemberDrawer } from "./MemberDrawer";
import { asSuggestion, userByEmail, useUserSearch } from "./users";

function AddMember({ role, onAdd, onClose }: { role: string; onAdd(): void; onClose(): void }) {
  const [email, setEmail] = useState("");
  const suggestions = useUserSearch(email).map(asSuggestion);
  async function add() {
    await roles.assign(role, (await userByEmail(email)).id);
    toast(`Added ${email}`);
    onAdd();
  }
  return (
    <FormDialog title="Add a member" subtitle={role} verb="Add" onSubmit={add} onClose={onClose}>
      <TextField label="Email" autofocus suggestions={suggestions} value={email} onValue={setEmail} />
    </FormDialog>
  );
}

export function Members({ route, role }: { route: Route; role: string }) {
  const { isAdmin } = useSession();
  const load = useLoad(() => roles.members(role), [role]);
  const [search, setSearch] = useState("");
  const [adding, setAdding] = useState(false);
  const action = useAction();
  const open = load.data?.find(({ id }) => id === route.query.member);

  async function remove({ id, email }: User) {
    const question = { title: `Remove ${email}?`, text: `They will no longer hold the role ${role}.`, verb: "Remove" };
    if (await confirmed(question)) await action.run(() => roles.unassign(role, id).then(load.reload));
  }
  const buttons = (user: User) => (
    <>
      <Button small label={`Manage ${user.email}`} onClick={() => navigate(hrefWith(route, { member: user.id }))}>
        Manage
      </Button>
      {isAdmin && <Button small icon="trash" label={`Remove ${user.email}`} onClick={() => remove(user)} />}
    </>
  );
  const columns: Column<User>[] = [
    { title: "Email", cell: ({ email }) => <strong>{email}</strong> },
    { title: "Name", role: "wide", cell: ({ name }) => name || "—" },
    {
      title: "Status",
      cell: ({ active }) => <Badge tone={active ? "good" : "neutral"}>{active ? "active" : "inactive"}</Badge>,
    },
    { title: "Actions", role: "actions", cell: buttons },
  ];
  function listing(members: User[]) {
    const found = members.filter(({ email, name }) => matches(search, email, name));
    const page = found.slice((pageOf(route) - 1) * PAGE_SIZE).slice(0, PAGE_SIZE);
    return (
      <>
        {page.length > 0 ? (
          <Table label="Members" rows={page} rowKey={({ id }) => id} columns={columns} />
        ) : (
          <Empty icon="roles" title={search ? "No members match" : "No members yet"} />
        )}
        <Pager route={route} count={found.length} noun="member" />
      </>
    );
  }

  return (
    <>
      <div class="toolbar">
        <TextInput
          type="search"
          aria-label="Search members"
          placeholder="Search members"
          value={search}
          onValue={setSearch}
        />
        {isAdmin && (
          <Button icon="plus" onClick={() => setAdding(true)}>
            Add member
          </Button>
        )}
      </div>
      <FailureNotice failure={action.failure} />
      <Loaded load={load}>{listing}</Loaded>
      {adding && <AddMember role={role} onAdd={load.reload} onClose={() => setAdding(false)} />}
      {open && (
        <MemberDrawer
          role={role}
          user={open}
          onChange={load.reload}
          onClose={() => location.replace(hrefWith(route, { member: undefined }))}
        />
      )}
    </>
  );
}

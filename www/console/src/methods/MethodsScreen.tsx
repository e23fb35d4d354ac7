import { useState } from "preact/hooks";
import { methods, refreshStubs } from "../api/client";
import { isBuiltIn, type Method } from "../api/manifest";
import { href, type Route } from "../state/route";
import { useLoad } from "../state/useLoad";
import { grouped, ListGroup, ListItem, matches, NoMatches, Split } from "../ui/Split";
import { Empty } from "../ui/states";
import { MethodPanel } from "./MethodPanel";

const OWN = "This site";

/** The site's own methods come first, then its documents, then what is built in. */
const rank = ({ name }: Method) =>
  isBuiltIn(name) ? 3 : name.startsWith("docs.core__") ? 2 : Number(name.startsWith("docs."));

const groupOf = (method: Method) => (rank(method) === 0 ? OWN : method.name.replace(/\.[^.]*$/, ""));

async function loadMethods() {
  await refreshStubs();
  return methods().toSorted((a, b) => rank(a) - rank(b) || a.name.localeCompare(b.name));
}

export function MethodsScreen({ route }: { route: Route }) {
  const [search, setSearch] = useState("");
  const load = useLoad(loadMethods, []);
  const current = route.item ? load.data?.find(({ name }) => name === route.item) : load.data?.[0];

  function list(all: Method[]) {
    const found = all.filter(({ name, doc }) => matches(search, name, doc));
    if (found.length === 0) return <NoMatches search={search} otherwise="No methods." />;
    return grouped(found, groupOf).map(([group, members]) => (
      <ListGroup key={group} title={group} open={Boolean(search) || group === OWN || members.includes(current!)}>
        {members.map(({ name, doc }) => (
          <ListItem
            key={name}
            href={href("methods", name)}
            current={name === current?.name}
            title={<span class="mono">{group === OWN ? name : name.slice(group.length + 1)}</span>}
            detail={doc}
          />
        ))}
      </ListGroup>
    ));
  }
  return (
    <Split title="Methods" chosen={route.item} search={search} onSearch={setSearch} load={load} list={list}>
      {() =>
        current ? (
          <MethodPanel key={current.name} method={current} />
        ) : (
          <Empty icon="methods" title="No such method">
            It may have been removed, or need a role that you lack.
          </Empty>
        )
      }
    </Split>
  );
}

import { useState } from "preact/hooks";
import { compact, type Extension, extensions, scopeName } from "../api/extensions";
import { href, navigate, type Route } from "../state/route";
import { useLoad } from "../state/useLoad";
import { Badge } from "../ui/Badge";
import { Button } from "../ui/Button";
import { PageHeader } from "../ui/PageHeader";
import { ListItem, matches, NoMatches, Split } from "../ui/Split";
import { Empty } from "../ui/states";
import { addressOf, ExtensionPanel, NewExtension } from "./ExtensionPanel";
import { Log } from "./Log";

export function ExtensionsScreen({ route }: { route: Route }) {
  const [search, setSearch] = useState("");
  const load = useLoad(extensions.list, []);
  const { view } = route.query;
  const isNamed = ({ name, scope }: Extension) => name === route.item && scopeName(scope) === scopeName(route.query);
  const current = view ? undefined : route.item ? load.data?.find(isNamed) : load.data?.[0];

  function list(all: Extension[]) {
    const found = all.filter(({ name, displayName, events }) => matches(search, name, displayName, ...events));
    return (
      <>
        <ListItem
          href={href("extensions", undefined, { view: "log" })}
          current={view === "log"}
          icon="log"
          title="Log of all extensions"
        />
        <hr />
        {found.length === 0 && <NoMatches search={search} otherwise="No extensions yet." />}
        {found.map((extension) => (
          <ListItem
            key={addressOf(extension)}
            href={addressOf(extension)}
            current={extension === current}
            title={extension.displayName}
            detail={[extension.name, scopeName(extension.scope)].filter(Boolean).join(" · ")}
            aside={!extension.enabled && <Badge>off</Badge>}
          />
        ))}
      </>
    );
  }
  function detail(all: Extension[]) {
    if (view === "new") return <NewExtension route={route} existing={all} onChange={load.reload} />;
    if (view === "log") {
      return (
        <>
          <PageHeader title="Log of all extensions" facts="The newest lines come first." />
          <Log route={route} />
        </>
      );
    }
    if (!current) {
      return (
        <Empty icon="extensions" title={route.item ? "No such extension" : "No extensions yet"}>
          An extension is a sandboxed script that runs on the site’s events. Write one here, or add a file to an app.
        </Empty>
      );
    }
    const own = { ...route, item: current.name, query: { ...route.query, ...compact(current.scope) } };
    return <ExtensionPanel key={addressOf(current)} route={own} extension={current} onChange={load.reload} />;
  }
  const create = (
    <Button small icon="plus" onClick={() => navigate(href("extensions", undefined, { view: "new" }))}>
      New
    </Button>
  );
  const chosen = view ?? (route.item && `${route.item} ${scopeName(route.query)}`);
  return (
    <Split title="Extensions" action={create} search={search} onSearch={setSearch} {...{ chosen, load, list }}>
      {detail}
    </Split>
  );
}

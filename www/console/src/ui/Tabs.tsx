import { hrefWith, type Route } from "../state/route";
import { capitalised } from "./format";

/** The tab that the route names, or else the first. */
export function currentTab<Tab extends string>(route: Route, tabs: readonly [Tab, ...Tab[]]): Tab {
  return tabs.find((tab) => tab === route.query.tab) ?? tabs[0];
}

interface Props {
  route: Route;
  tabs: readonly [string, ...string[]];
  counts?: Record<string, number>;
}

/** Each tab is a link, so that it has an address. */
export function Tabs({ route, tabs, counts }: Props) {
  const current = currentTab(route, tabs);
  return (
    <nav class="tabs" aria-label="Views">
      {tabs.map((tab) => (
        <a
          key={tab}
          href={hrefWith(route, { tab, page: undefined })}
          aria-current={tab === current ? "page" : undefined}
        >
          {capitalised(tab)} {counts?.[tab] !== undefined && <span class="count">{counts[tab]}</span>}
        </a>
      ))}
    </nav>
  );
}

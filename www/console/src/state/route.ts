// A route is `#/screen/item?key=value`, so every view can be bookmarked and Back works.
import { useEffect, useState } from "preact/hooks";

export interface Route {
  screen: string;
  item?: string;
  query: Record<string, string | undefined>;
}

function decode(text: string) {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

function currentRoute(): Route {
  const [, screen, item, query] = /^#?\/?([^/?]*)\/?([^?]*)\??(.*)$/.exec(location.hash) ?? [];
  return {
    screen: screen || "methods",
    item: item ? decode(item) : undefined,
    query: Object.fromEntries(new URLSearchParams(query)),
  };
}

export function href(screen: string, item?: string, query: Route["query"] = {}) {
  const pairs = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]));
  const search = pairs.length ? `?${new URLSearchParams(pairs)}` : "";
  return `#/${screen}${item ? `/${encodeURIComponent(item)}` : ""}${search}`;
}

/** The address of `route` with some of its query changed. */
export const hrefWith = (route: Route, changes: Route["query"]) =>
  href(route.screen, route.item, { ...route.query, ...changes });

export function navigate(address: string) {
  location.hash = address;
}

export const pageOf = (route: Route) => Math.max(1, Number.parseInt(route.query.page ?? "") || 1);

export function useRoute() {
  const [route, setRoute] = useState(currentRoute);
  useEffect(() => {
    const follow = () => setRoute(currentRoute());
    follow();
    addEventListener("hashchange", follow);
    return () => removeEventListener("hashchange", follow);
  }, []);
  return route;
}

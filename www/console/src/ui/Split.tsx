// A list beside the item chosen from it. A phone shows one of the two at a time.
import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";
import type { Load } from "../state/useLoad";
import { Icon, type IconName } from "./Icon";
import { TextInput } from "./inputs";
import { Loaded } from "./states";

interface Props<T> {
  title: string;
  /** What the address names. Without it a phone shows the list. */
  chosen?: string;
  search: string;
  onSearch(text: string): void;
  action?: ComponentChildren;
  filters?: ComponentChildren;
  load: Load<T>;
  list(data: T): ComponentChildren;
  children(data: T): ComponentChildren;
}

export function Split<T>({ title, chosen, search, onSearch, action, filters, load, list, children }: Props<T>) {
  const detail = useRef<HTMLDivElement>(null);
  const shown = useRef(chosen);
  // The keyboard follows a choice, which spares it the rest of a long list.
  useEffect(() => {
    if (chosen && chosen !== shown.current) {
      detail.current?.focus({ preventScroll: true });
      detail.current?.scrollTo(0, 0);
    }
    shown.current = chosen;
  }, [chosen]);

  const name = title.toLowerCase();
  return (
    <div class={chosen || load.data === undefined ? "split chosen" : "split"}>
      <div class="pane">
        <div class="pane-title">
          <a class="back" href={`#/${name}`} aria-label={`Back to ${name}`}>
            <Icon name="left" />
          </a>
          <h1>{title}</h1>
          {action}
        </div>
        <div class="pane-tools">
          <div class="search">
            <Icon name="search" />
            <TextInput
              type="search"
              aria-label={`Search ${name}`}
              placeholder="Search"
              value={search}
              onValue={onSearch}
            />
          </div>
          {filters}
        </div>
        <nav class="pane-list" aria-label={title}>
          {load.data !== undefined && list(load.data)}
        </nav>
      </div>
      <div class="detail" ref={detail} tabIndex={0} role="region" aria-label="Details">
        <div class="page">
          <Loaded load={load}>{children}</Loaded>
        </div>
      </div>
    </div>
  );
}

export function matches(search: string, ...texts: (string | null | undefined)[]) {
  const haystack = texts.join(" ").toLowerCase();
  return search
    .toLowerCase()
    .split(/\s+/)
    .every((word) => haystack.includes(word));
}

export function NoMatches({ search, otherwise }: { search: string; otherwise: string }) {
  return <p class="pane-empty">{search ? `Nothing matches “${search}”.` : otherwise}</p>;
}

interface ItemProps {
  href: string;
  current: boolean;
  icon?: IconName;
  title: ComponentChildren;
  detail?: ComponentChildren;
  aside?: ComponentChildren;
}

export function ListItem({ href, current, icon, title, detail, aside }: ItemProps) {
  return (
    <a class="item" href={href} aria-current={current ? "page" : undefined}>
      {icon && <Icon name={icon} />}
      <span class="item-text">
        <span class="item-title">{title}</span>
        {detail && <span class="item-detail">{detail}</span>}
      </span>
      {aside}
    </a>
  );
}

export function ListGroup({ title, open, children }: { title: string; open: boolean; children: ComponentChildren }) {
  return (
    <details class="group" open={open}>
      <summary>
        <Icon name="right" />
        {title}
      </summary>
      {children}
    </details>
  );
}

/** `items` by group, in the order in which the groups first appear. */
export function grouped<T>(items: T[], groupOf: (item: T) => string) {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.set(groupOf(item), [...(groups.get(groupOf(item)) ?? []), item]);
  return [...groups];
}

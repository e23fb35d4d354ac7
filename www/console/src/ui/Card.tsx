import type { ComponentChildren } from "preact";
import { useEffect, useRef } from "preact/hooks";

interface Props {
  title: string;
  tools?: ComponentChildren;
  /** The card scrolls into view whenever this gets a new value: a result may be far from its button. */
  revealOn?: unknown;
  children: ComponentChildren;
}

export function Card({ title, tools, revealOn, children }: Props) {
  const card = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (revealOn !== undefined) card.current?.scrollIntoView({ block: "nearest" });
  }, [revealOn]);
  return (
    <div ref={card} class="card" role="group" aria-label={title}>
      <div class="card-header">
        <h3>{title}</h3>
        {tools && <div class="row">{tools}</div>}
      </div>
      <div class="card-body stack">{children}</div>
    </div>
  );
}

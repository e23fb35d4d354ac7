import type { ComponentChildren } from "preact";

interface Props {
  title: ComponentChildren;
  /** For a screen with no list, whose title this is. */
  main?: boolean;
  facts?: ComponentChildren;
  children?: ComponentChildren;
}

export function PageHeader({ title, main, facts, children }: Props) {
  const Heading = main ? "h1" : "h2";
  return (
    <div class="page-header">
      <div class="page-title">
        <Heading>{title}</Heading>
        {facts && <div class="subtitle">{facts}</div>}
      </div>
      {children && <div class="row">{children}</div>}
    </div>
  );
}

export function Card({
  title,
  tools,
  children,
}: {
  title: string;
  tools?: ComponentChildren;
  children: ComponentChildren;
}) {
  return (
    <div class="card" role="group" aria-label={title}>
      <div class="card-header">
        <h3>{title}</h3>
        {tools && <div class="row">{tools}</div>}
      </div>
      <div class="card-body stack">{children}</div>
    </div>
  );
}

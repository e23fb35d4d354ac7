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

// The empty, loading and error states that every screen shares.
import type { ComponentChildren } from "preact";
import type { Failure } from "../api/client";
import type { Load } from "../state/useLoad";
import { Badge } from "./Badge";
import { Button } from "./Button";
import { Icon, type IconName } from "./Icon";

export function Empty({ icon, title, children }: { icon: IconName; title: string; children?: ComponentChildren }) {
  return (
    <div class="empty">
      <span class="empty-icon">
        <Icon name={icon} />
      </span>
      <p class="empty-title">{title}</p>
      {children && <div class="empty-text">{children}</div>}
    </div>
  );
}

export function Loading() {
  return (
    <div class="loading" role="status">
      <span class="spinner" />
      Loading…
    </div>
  );
}

export function FailureNotice({ failure, children }: { failure?: Failure; children?: ComponentChildren }) {
  if (!failure) return null;
  return (
    <div class="notice bad" role="alert">
      <Icon name="alert" />
      <div class="notice-body">
        <p class="typed">{failure.message}</p>
        {failure.kind && (
          <p class="notice-facts">
            <Badge tone="bad">{failure.kind}</Badge>
            {failure.requestId && <span class="mono">request {failure.requestId}</span>}
          </p>
        )}
      </div>
      {children}
    </div>
  );
}

export function Notice({ icon = "info", children }: { icon?: IconName; children: ComponentChildren }) {
  return (
    <div class="notice">
      <Icon name={icon} />
      <div class="notice-body">{children}</div>
    </div>
  );
}

export function Loaded<T>({ load, children }: { load: Load<T>; children(data: T): ComponentChildren }) {
  return (
    <>
      <FailureNotice failure={load.failure}>
        <Button small icon="retry" onClick={load.reload}>
          Try again
        </Button>
      </FailureNotice>
      {load.data === undefined ? !load.failure && <Loading /> : children(load.data)}
    </>
  );
}

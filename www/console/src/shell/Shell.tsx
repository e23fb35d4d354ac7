import type { ComponentType } from "preact";
import { useEffect, useErrorBoundary, useRef, useState } from "preact/hooks";
import { toFailure } from "../api/client";
import { CallsScreen } from "../calls/CallsScreen";
import { DocumentsScreen } from "../documents/DocumentsScreen";
import { forgetEdits } from "../extensions/edits";
import { ExtensionsScreen } from "../extensions/ExtensionsScreen";
import { MethodsScreen } from "../methods/MethodsScreen";
import { QueueScreen } from "../queue/QueueScreen";
import { RolesScreen } from "../roles/RolesScreen";
import { href, type Route, useRoute } from "../state/route";
import { useSession } from "../state/session";
import { Button } from "../ui/Button";
import { Feedback } from "../ui/feedback";
import { capitalised } from "../ui/format";
import { Icon, type IconName } from "../ui/Icon";
import { Empty, FailureNotice } from "../ui/states";
import { Account } from "./Account";

interface Screen {
  name: IconName;
  View: ComponentType<{ route: Route }>;
  adminOnly?: boolean;
}

const SCREENS: Screen[] = [
  { name: "methods", View: MethodsScreen },
  { name: "documents", View: DocumentsScreen },
  { name: "calls", View: CallsScreen, adminOnly: true },
  { name: "extensions", View: ExtensionsScreen, adminOnly: true },
  { name: "queue", View: QueueScreen, adminOnly: true },
  { name: "roles", View: RolesScreen },
];

function NoScreen() {
  return (
    <div class="page">
      <h1 class="unseen">Not found</h1>
      <Empty icon="lock" title="This page does not exist, or is not open to you">
        <a href={href("methods")}>Go to the methods</a>
      </Empty>
    </div>
  );
}

/** Keeps a fault in one screen from taking the navigation with it. */
function Guarded({ View, route }: { View: Screen["View"]; route: Route }) {
  const [fault, reset] = useErrorBoundary();
  if (!fault) return <View route={route} />;
  return (
    <div class="page">
      <FailureNotice failure={toFailure(fault)}>
        <Button small onClick={reset}>
          Try again
        </Button>
      </FailureNotice>
    </div>
  );
}

export function Shell({ onSignOut }: { onSignOut(): void }) {
  const { user, isAdmin } = useSession();
  const route = useRoute();
  const [accountOpen, setAccountOpen] = useState(false);
  const main = useRef<HTMLElement>(null);
  const screens = SCREENS.filter((screen) => isAdmin || !screen.adminOnly);
  const current = screens.find((screen) => screen.name === route.screen);
  useEffect(() => {
    document.title = [route.item, capitalised(current?.name ?? "not found"), "Console"].filter(Boolean).join(" · ");
  }, [route]);

  const signedOut = () => {
    forgetEdits();
    onSignOut();
  };
  return (
    <div class="shell">
      <header class="top-bar">
        <button class="button skip" onClick={() => main.current?.focus()}>
          Skip to content
        </button>
        <a class="brand" href={href("methods")}>
          <span class="logo">
            <Icon name="logo" />
          </span>
          Console
        </a>
        <nav class="screens" aria-label="Screens">
          {screens.map(({ name }) => (
            <a key={name} href={href(name)} aria-current={name === current?.name ? "page" : undefined}>
              <Icon name={name} />
              {capitalised(name)}
            </a>
          ))}
        </nav>
        <div class="account">
          <Button tone="quiet" icon="user" label={`Account: ${user.email}`} onClick={() => setAccountOpen(true)}>
            <span class="clipped">{user.email}</span>
          </Button>
        </div>
      </header>
      <main ref={main} tabIndex={-1}>
        <Guarded key={route.screen} View={current?.View ?? NoScreen} route={route} />
      </main>
      {accountOpen && <Account onClose={() => setAccountOpen(false)} onSignOut={signedOut} />}
      <Feedback />
    </div>
  );
}

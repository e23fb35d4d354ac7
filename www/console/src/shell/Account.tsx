import { useState } from "preact/hooks";
import { call, doubtSession } from "../api/client";
import { useSession } from "../state/session";
import { useAction } from "../state/useAction";
import { Button } from "../ui/Button";
import { Dialog, FormDialog } from "../ui/Dialog";
import { toast } from "../ui/feedback";
import { TextField } from "../ui/inputs";
import { FailureNotice } from "../ui/states";

function ChangePassword({ onClose }: { onClose(): void }) {
  const [current, setCurrent] = useState("");
  const [next, setNext] = useState("");
  async function change() {
    await call("auth.changePassword", [current, next]);
    toast("Changed your password");
    doubtSession();
  }
  return (
    <FormDialog title="Change password" verb="Change" onSubmit={change} onClose={onClose}>
      <TextField
        label="Current password"
        type="password"
        autocomplete="current-password"
        autofocus
        value={current}
        onValue={setCurrent}
      />
      <TextField label="New password" type="password" autocomplete="new-password" value={next} onValue={setNext} />
    </FormDialog>
  );
}

export function Account({ onClose, onSignOut }: { onClose(): void; onSignOut(): void }) {
  const { user } = useSession();
  const [changing, setChanging] = useState(false);
  const action = useAction();
  if (changing) return <ChangePassword onClose={onClose} />;
  return (
    <Dialog title="Account" onClose={onClose}>
      <div class="dialog-body stack">
        <p class="typed">
          Signed in as <strong>{user.name ? `${user.name} (${user.email})` : user.email}</strong>.
        </p>
        <FailureNotice failure={action.failure} />
      </div>
      <div class="dialog-footer">
        <Button onClick={() => setChanging(true)}>Change password</Button>
        <Button tone="primary" busy={action.busy} onClick={() => action.run(() => call("auth.logout").then(onSignOut))}>
          Sign out
        </Button>
      </div>
    </Dialog>
  );
}

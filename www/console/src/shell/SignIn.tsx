import { useEffect, useRef, useState } from "preact/hooks";
import { call } from "../api/client";
import { useAction } from "../state/useAction";
import { useLoad } from "../state/useLoad";
import { Button } from "../ui/Button";
import { Code } from "../ui/Code";
import { capitalised } from "../ui/format";
import { Icon } from "../ui/Icon";
import { Form, TextField } from "../ui/inputs";
import { FailureNotice } from "../ui/states";

const FIRST_ADMIN = `server-methods user add \\
  SITE --password-stdin \\
  --email you@example.com \\
  --role "System Admin"`;

export function SignIn({ onSignIn }: { onSignIn(): void }) {
  const [email, setEmail] = useState("");
  const [password, setPassword] = useState("");
  const action = useAction();
  const hasAdmin = useLoad(() => call<boolean>("auth.hasAdmin"), []);
  const card = useRef<HTMLDivElement>(null);
  useEffect(() => {
    document.title = "Sign in · Console";
    card.current?.querySelector("input")?.focus();
  }, []);

  const signIn = () => action.run(() => call("auth.login", [email.trim(), password]).then(onSignIn));
  return (
    <>
      <div class="entrance-title">
        <span class="logo">
          <Icon name="logo" />
        </span>
        <h1>Sign in to the console</h1>
        <p class="muted">{location.host}</p>
      </div>
      {hasAdmin.data === false && (
        <div class="card card-body stack">
          <h2>This site has no admin yet</h2>
          <p class="muted">
            Make one on the server, with the site’s folder in place of SITE. The command reads the password from
            standard input.
          </p>
          <Code language="text" text={FIRST_ADMIN} />
        </div>
      )}
      <div class="card card-body" ref={card}>
        <Form onSubmit={signIn}>
          <TextField label="Email" type="email" autocomplete="username" value={email} onValue={setEmail} />
          <TextField
            label="Password"
            type="password"
            autocomplete="current-password"
            value={password}
            onValue={setPassword}
          />
          <FailureNotice failure={action.failure && { message: capitalised(action.failure.message) }} />
          <Button submit tone="primary" busy={action.busy}>
            Sign in
          </Button>
        </Form>
      </div>
    </>
  );
}

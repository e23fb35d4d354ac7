import { useEffect } from "preact/hooks";
import { sessionEvents } from "../api/client";
import { loadSession, SessionContext } from "../state/session";
import { useLoad } from "../state/useLoad";
import { Loaded } from "../ui/states";
import { Shell } from "./Shell";
import { SignIn } from "./SignIn";

export function App() {
  const session = useLoad(loadSession, []);
  useEffect(() => {
    sessionEvents.addEventListener("doubt", session.reload);
    return () => sessionEvents.removeEventListener("doubt", session.reload);
  }, []);

  if (session.data) {
    return (
      <SessionContext.Provider value={session.data}>
        <Shell key={session.data.user.id} onSignOut={session.reload} />
      </SessionContext.Provider>
    );
  }
  return (
    <main class="entrance">
      <Loaded load={session}>{() => <SignIn onSignIn={session.reload} />}</Loaded>
    </main>
  );
}

import { createContext } from "preact";
import { useContext } from "preact/hooks";
import { call, refreshStubs } from "../api/client";
import { SYSTEM_ADMIN, type User } from "../api/roles";

export interface Session {
  user: User;
  isAdmin: boolean;
}

export const SessionContext = createContext<Session | null>(null);

export const useSession = () => useContext(SessionContext)!;

export async function loadSession(): Promise<Session | null> {
  // Another tab may have signed in or out, which changes the methods on offer.
  await refreshStubs();
  const user = await call<User | null>("auth.me");
  return user && { user, isAdmin: (await call<string[]>("auth.roles")).includes(SYSTEM_ADMIN) };
}

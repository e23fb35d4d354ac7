// Finding users by email, for those who may read them.
import { containing, type Condition, documents } from "../api/documents";
import type { User } from "../api/roles";
import { useSession } from "../state/session";
import { useDebounced } from "../state/useDebounced";
import { useLoad } from "../state/useLoad";

const SUGGESTIONS = 20;

async function usersWhere(condition: Condition) {
  const { docs } = await documents("core__User").select({ where: [condition], sort: "email", limit: SUGGESTIONS });
  return docs as unknown as User[];
}

export async function userByEmail(email: string) {
  const [user] = await usersWhere(["email", "=", email.trim().toLowerCase()]);
  if (!user) throw new Error(`No user has the email ${email}.`);
  return user;
}

export function useUserSearch(text: string) {
  const { isAdmin } = useSession();
  const settled = useDebounced(text);
  return useLoad(async () => (isAdmin ? usersWhere(["email", "LIKE", containing(settled)]) : []), [settled]).data ?? [];
}

export const asSuggestion = ({ email, name }: User) => ({ value: email, label: name ?? undefined });

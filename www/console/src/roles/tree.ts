import type { Role } from "../api/roles";

/** A folder, a role, or both at once. */
export interface Branch {
  name: string;
  path: string;
  role?: Role;
  children: Branch[];
}

export const ROOT = "/";

export const parentOf = (path: string) => path.slice(0, path.lastIndexOf("/")) || ROOT;

export const nameOf = (path: string) => path.slice(path.lastIndexOf("/") + 1) || "All roles";

export function buildTree(roles: Role[]): Branch {
  const branches = new Map<string, Branch>();
  function branchAt(path: string): Branch {
    let branch = branches.get(path);
    if (!branch) {
      branch = { name: nameOf(path), path, children: [] };
      branches.set(path, branch);
      if (path !== ROOT) branchAt(parentOf(path)).children.push(branch);
    }
    return branch;
  }
  for (const role of roles.toSorted((a, b) => a.path.localeCompare(b.path))) branchAt(role.path).role = role;
  return branchAt(ROOT);
}

/** A typed path as the server spells it. */
export const normalised = (path: string) =>
  ROOT +
  path
    .split(/[/\\]/)
    .map((part) => part.trim())
    .filter(Boolean)
    .join("/");

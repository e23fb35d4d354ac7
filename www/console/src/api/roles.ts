import { call } from "./client";
import type { Parameter } from "./manifest";

export const FULL_CONTROL = 6;
export const ACCESS_LEVELS: Record<number, string> = { 0: "None", 2: "Read", 4: "Write", 6: "Full control" };
export const SYSTEM_ADMIN = "/System Admin";

export interface User {
  id: string;
  email: string;
  name: string | null;
  active: number | boolean;
}

export interface Role {
  path: string;
  level: number;
}

export interface Grant {
  path: string;
  subject: string;
  label: string;
  level: number;
}

export interface RoleExtensionDocumentation {
  name: string;
  description: string;
  toggleable: boolean;
  informsUser: boolean;
  parameters: Parameter[];
}

export interface RoleExtension {
  name: string;
  path: string;
  documentation: RoleExtensionDocumentation | null;
  allowed: boolean;
  /** Whether it may run on a member who holds a grant above the caller's. */
  onSuperiors?: true;
  error?: string;
}

export const roles = {
  tree: () => call<Role[]>("roles.tree"),
  create: (path: string) => call("roles.create", [path]),
  remove: (role: string) => call("roles.remove", [role]),
  members: (role: string) => call<User[]>("roles.members", [role]),
  assign: (role: string, userId: string) => call("roles.assign", [role, userId]),
  unassign: (role: string, userId: string) => call("roles.unassign", [role, userId]),
  grants: (path: string) => call<Grant[]>("roles.grants", [path]),
  grant: (path: string, subject: string, level: number) => call("roles.grant", [path, subject, level]),
  revoke: ({ path, subject }: Grant) => call("roles.revoke", [path, subject]),
  extensions: (role: string) => call<RoleExtension[]>("roles.extensions", [role]),
  allowOnSuperiors: (path: string, allowed: boolean) => call("roles.allowOnSuperiors", [path, allowed]),
  status: (role: string, name: string, userId: string) => call<boolean>("roles.status", [role, name, userId]),
  run: (role: string, name: string, userId: string, parameters: object) =>
    call<unknown>("roles.run", [role, name, userId, parameters]),
};

import { call } from "./client";

export interface Scope {
  organization?: string | null;
  event?: string | null;
}

export type Level = "SYSTEM" | "ORGANIZATION" | "EVENT";

export interface ExtensionParameter {
  name: string;
  description: string;
  type: "TEXT" | "TEXTAREA" | "BOOLEAN" | "LIST" | "SECRET";
  required: boolean;
}

export interface Extension {
  name: string;
  scope: Scope;
  displayName: string;
  version: number | null;
  async: boolean;
  events: string[];
  enabled: boolean;
  origin: "file" | "saved";
  source: string;
  parameters: { fields: ExtensionParameter[]; configurationLevels: Level[] };
}

export interface Setting {
  scope: Scope;
  level: Level;
  values: Record<string, unknown>;
}

export interface Offence {
  line: number;
  column: number;
  message: string;
}

export interface LogLine {
  level: "info" | "warning" | "error" | "success";
  message: string;
}

export interface LogEntry extends LogLine {
  at: string;
  name: string;
  event: string;
  executionKey: string;
}

export interface Trial {
  result: unknown;
  error: { kind: string; message: string } | null;
  log: LogLine[];
  micros: number;
}

/** The server takes absent keys, where forms and its own answers have empty ones. */
export const compact = ({ organization, event }: Scope) => ({
  organization: organization || undefined,
  event: event || undefined,
});

export const scopeName = (scope: Scope) => [scope.organization, scope.event].filter(Boolean).join(" / ");

export const extensions = {
  list: () => call<Extension[]>("extensions.list"),
  events: () => call<{ name: string; doc: string }[]>("extensions.events"),
  check: (source: string) => call<Offence[]>("extensions.check", [source]),
  save: (name: string, source: string, scope: Scope) =>
    call<Extension>("extensions.save", [name, source, compact(scope)]),
  perform: (operation: "enable" | "disable" | "remove", { name, scope }: Extension) =>
    call(`extensions.${operation}`, [name, compact(scope)]),
  settings: (name: string) => call<Setting[]>("extensions.settings", [name]),
  configure: (name: string, values: object, scope: Scope) =>
    call("extensions.configure", [name, values, compact(scope)]),
  trial: (name: string, source: string, event: string, payload: unknown, scope: Scope) =>
    call<Trial>("extensions.trial", [name, source, event, payload, compact(scope)]),
  log: (query: { name?: string; level?: string; page: number; limit: number }) =>
    call<{ entries: LogEntry[]; count: number }>("extensions.log", [query]),
};

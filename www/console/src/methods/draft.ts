// What is typed into a form made from a signature, and the values that it stands for.
import { type Issue, remarkOn } from "../api/client";
import type { Parameter, ValueType } from "../api/manifest";

export interface Draft {
  text?: string;
  isNull?: boolean;
  /** An optional object or list is left out until it is asked for. */
  included?: boolean;
  /** The name of an entry of a record. */
  key?: string;
  items?: Draft[];
  fields?: Drafts;
}

export type Drafts = ReadonlyMap<string, Draft>;

export const ANY: ValueType = { kind: "any" };

export const isContainer = ({ kind }: ValueType) => ["object", "array", "record", "rest"].includes(kind);

export const itemPath = (type: ValueType, path: string, item: Draft, index: number) =>
  type.kind === "record" ? `${path}.${item.key ?? ""}` : `${path}[${index}]`;

/** Text that is no number stays text, so that the validator is the one to refuse it. */
export const numberOrText = (text: string) => (text.trim() && Number.isFinite(Number(text)) ? Number(text) : text);

export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    throw new Error('This is not valid JSON. Text goes in double quotes, as in "text".');
  }
}

function parseBase64(text: string) {
  try {
    return Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  } catch {
    throw new Error("This is not valid base64.");
  }
}

function parse(type: ValueType, text: string): unknown {
  switch (type.kind) {
    case "int":
    case "double":
      return numberOrText(text);
    case "bigint":
      return /^\s*-?\d+\s*$/.test(text) ? BigInt(text) : text;
    case "bool":
    case "flag":
      return text === "true";
    case "datetime":
      return new Date(text);
    case "bytes":
      return parseBase64(text);
    case "any":
      return parseJson(text);
    default:
      return type.format === "datetime" ? new Date(text).toJSON() : text;
  }
}

/** Turns drafts into values, and notes what is missing or unreadable on the way. */
export class Reading {
  readonly issues: Issue[] = [];
  /** Each input's path, and whether anything was typed into it. */
  private readonly touched = new Map<string, boolean>();

  fields(parameters: Parameter[], drafts: Drafts | undefined, prefix = "") {
    const entries = parameters.map(
      ({ name, type }) => [name, this.value(type, drafts?.get(name) ?? {}, prefix + name)] as const,
    );
    return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
  }

  arguments(parameters: Parameter[], drafts: Drafts) {
    const args = parameters.flatMap(({ name, type }) => {
      const value = this.value(type, drafts.get(name) ?? {}, name);
      return type.kind === "rest" ? ((value ?? []) as unknown[]) : [value];
    });
    return args.slice(0, args.findLastIndex((value) => value !== undefined) + 1);
  }

  /**
   * One message for each input, by path. An issue goes to the innermost input that holds it, or else under "".
   * Inputs that nobody has typed into are spared unless `all` is set.
   */
  messages(issues: Issue[], all: boolean) {
    const paths = [...this.touched.keys()].sort((a, b) => b.length - a.length);
    const holds = (outer: string, path: string) => path.startsWith(outer) && /^($|[.[])/.test(path.slice(outer.length));
    const messages = new Map<string, string>();
    for (const issue of [...this.issues, ...issues]) {
      const owner = paths.find((outer) => holds(outer, issue.path)) ?? "";
      const message = owner === issue.path ? remarkOn(issue) : issue.message;
      if (!messages.has(owner) && (all || this.touched.get(owner))) messages.set(owner, message);
    }
    return messages;
  }

  private value(type: ValueType, draft: Draft, path: string): unknown {
    this.touched.set(path, Boolean(draft.text ?? draft.items ?? draft.fields) || draft.text === "");
    if (draft.isNull) return null;
    if (isContainer(type)) return type.optional && !draft.included ? undefined : this.container(type, draft, path);
    const text = draft.text ?? "";
    if (text === "" && type.optional) return undefined;
    try {
      const mayBeBlank = ["string", "bool", "flag", "bytes"].includes(type.kind) && type.format !== "datetime";
      if (text === "" && !mayBeBlank) throw new Error("A value is required.");
      return parse(type, text);
    } catch (error) {
      this.issues.push({ path, message: (error as Error).message });
      // Null keeps the argument's place, so that its neighbours are still checked.
      return null;
    }
  }

  private container(type: ValueType, draft: Draft, path: string) {
    if (type.kind === "object") return this.fields(type.fields ?? [], draft.fields, `${path}.`);
    const items = draft.items ?? [];
    const values = items.map((item, index) => this.value(type.of ?? ANY, item, itemPath(type, path, item, index)));
    if (type.kind !== "record") return values;
    return Object.fromEntries(items.map((item, index) => [item.key ?? "", values[index]]));
  }
}

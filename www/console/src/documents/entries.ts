// A document as it stands in a form, and the way back to values.
import type { Issue } from "../api/client";
import { type Doc, type DocField, DocStatus, type Doctype } from "../api/documents";
import { numberOrText, parseJson } from "../methods/draft";
import { localDateTime } from "../ui/format";
import { isNumeric } from "./fields";

/** The text of each field, and the rows of each child table. `saved` is absent until the document exists. */
export interface Entry {
  saved?: Doc;
  texts: Record<string, string>;
  tables: Record<string, Entry[]>;
}

export function childDoctype(field: DocField, doctypes: Doctype[]): Doctype | undefined {
  const child = field.type === "Reference Table" && doctypes.find(({ name }) => name === field.reference);
  return child ? { ...child, fields: child.fields.filter(({ name }) => name !== "parent") } : undefined;
}

export function toText({ type }: DocField, value: unknown) {
  if (type === "Check") return value ? "1" : "0";
  if (value == null || type === "Password") return "";
  if (type === "JSON" || type === "Reference Table") return JSON.stringify(value, null, 2);
  return type === "Datetime" ? localDateTime(String(value)) : String(value);
}

export function toValue(field: DocField, text: string): unknown {
  if (text === "") return null;
  if (isNumeric(field) || field.type === "Check") return numberOrText(text);
  if (field.type === "JSON" || field.type === "Reference Table") return parseJson(text);
  if (field.type === "Datetime") return new Date(text).toJSON() ?? text;
  return field.type === "Time" && text.length === "00:00".length ? `${text}:00` : text;
}

const startingText = (field: DocField, saved?: Doc) => toText(field, saved ? saved[field.name] : field.default);

export function toEntry(doctype: Doctype, doctypes: Doctype[], saved?: Doc): Entry {
  const entry: Entry = { saved, texts: {}, tables: {} };
  for (const field of doctype.fields) {
    const child = childDoctype(field, doctypes);
    const rows = (saved?.[field.name] ?? []) as Doc[];
    if (child) entry.tables[field.name] = rows.map((row) => toEntry(child, doctypes, row));
    else entry.texts[field.name] = startingText(field, saved);
  }
  return entry;
}

export function isEditable(field: DocField, saved?: Doc) {
  if (field.readonly) return false;
  if (!saved) return true;
  if (field.only_create || saved.doc_status === DocStatus.cancelled) return false;
  return saved.doc_status !== DocStatus.submitted || Boolean(field.allow_on_submit);
}

/** Only what was changed, so that a save disturbs neither a stored password nor a time's milliseconds. */
export function changesIn(entry: Entry, doctype: Doctype, doctypes: Doctype[], issues: Issue[], prefix = "") {
  const changes: Record<string, unknown> = {};
  for (const field of doctype.fields) {
    const path = prefix + field.name;
    const child = childDoctype(field, doctypes);
    if (child) {
      const entries = entry.tables[field.name] ?? [];
      const rows = entries.map((row, index) => changesIn(row, child, doctypes, issues, `${path}[${index}].`));
      const before = (entry.saved?.[field.name] ?? []) as Doc[];
      const untouched = entries.every((row, index) => row.saved && Object.keys(rows[index]!).length === 0);
      if (untouched && entries.length === before.length) continue;
      changes[field.name] = rows.map((row, index) => ({ id: entries[index]!.saved?.id, ...row }));
      continue;
    }
    const text = entry.texts[field.name] ?? "";
    const unchanged = text === startingText(field, entry.saved);
    // A new document's unticked box means 0, not "no value".
    const isNewBox = field.type === "Check" && !entry.saved && !field.readonly;
    if (unchanged && !isNewBox) continue;
    try {
      changes[field.name] = toValue(field, text);
    } catch (error) {
      issues.push({ path, message: (error as Error).message });
    }
  }
  return changes;
}

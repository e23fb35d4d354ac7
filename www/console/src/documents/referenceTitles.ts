import { type Doc, type DocField, type Doctype, documents } from "../api/documents";
import { readableTarget, titleOf } from "./fields";

/** By field, then by the id that it refers to. */
export type ReferenceTitles = Map<string, Map<unknown, string>>;

/** One query for each Reference column, so that a list can show titles in place of ids. */
export async function referenceTitles(columns: DocField[], docs: Doc[], doctypes: Doctype[]): Promise<ReferenceTitles> {
  async function titlesFor(field: DocField) {
    const target = readableTarget(field, doctypes);
    const ids = [...new Set(docs.map((doc) => doc[field.name]))].filter(Boolean);
    if (!target || target.naming_series || ids.length === 0) return [];
    const found = await documents(target.name).select({ where: [["id", "IN", ids]], limit: ids.length });
    return found.docs.map((doc) => [doc.id, titleOf(target, doc)] as const);
  }
  return new Map(
    await Promise.all(columns.map(async (field) => [field.name, new Map(await titlesFor(field))] as const)),
  );
}

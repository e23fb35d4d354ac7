// Random doctypes, and a plain model of who may see their documents.
import { doctype } from "./sources.mjs";

const GRANTEES = ["public", "user", "owner", "Clerk"];
const SHARES = { public: 0.15, user: 0.3, owner: 0.6, Clerk: 0.5 };
const ACTIONS = ["read", "update", "delete"];

function randomPermissions(random) {
  const actionsOf = (grantee) => ACTIONS.filter(() => random.chance(SHARES[grantee]));
  return Object.fromEntries(GRANTEES.map((grantee) => [grantee, actionsOf(grantee)]));
}

/** A submittable doctype and a random tree of child tables under it, parents first. */
export function randomFamily(random, prefix) {
  const family = [];
  const size = 2 + random.below(3);
  while (family.length < size) {
    family.push({
      name: `${prefix}Level${family.length}`,
      parent: random.chance(0.7) ? family.at(-1) : random.pick(family),
      permissions: randomPermissions(random),
      onDelete: random.pick(["RESTRICT", "CASCADE", "SET NULL"]),
    });
  }
  return family;
}

export function sourceOf(type, family) {
  const fields = {
    secret: { type: "Text" },
    note: { type: "Text" },
    tag: { type: "Reference", reference: "Tag", on_delete: type.onDelete },
  };
  if (type.parent) fields.parent = { type: "Reference", reference: type.parent.name };
  for (const child of family.filter((other) => other.parent === type)) {
    fields[`rows${child.name}`] = { type: "Reference Table", reference: child.name };
  }
  return doctype(fields, { permissions: type.permissions, is_submittable: !type.parent });
}

function isGranted(person, action, doc) {
  const applies = {
    public: true,
    user: person.isSignedIn,
    owner: person.isSignedIn && doc.owner === person,
    Clerk: person.isClerk,
  };
  return GRANTEES.some((grantee) => applies[grantee] && doc.type.permissions[grantee].includes(action));
}

function reachesParent(person, { parent }) {
  if (!parent) return true;
  const hasRight = isGranted(person, "read", parent) || isGranted(person, "update", parent);
  return hasRight && reachesParent(person, parent);
}

/** Whether the person may do this to the document directly. */
export const may = (person, action, doc) => isGranted(person, action, doc) && reachesParent(person, doc);

/** A row also comes with any ancestor that the person may read. */
export function mayLearn(person, doc) {
  return may(person, "read", doc) || (doc.parent !== undefined && mayLearn(person, doc.parent));
}

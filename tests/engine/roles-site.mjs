// A served site with a System Admin, and short ways to add people and role extensions to it.
import { createSite, PASSWORD } from "../support/site.mjs";

/** The source of a role extension: `documentation` is extra keys, `body` sees its argument as `run`. */
export const roleExtension = (body, documentation = "") => `export default async function (...args) {
  if (args.length === 0) {
    return new RoleExtensionDocumentation({
      name: new LocalizedString({ "": "Title", da: "Titel" }),
      description: new LocalizedString({ "": "What it does", da: "Hvad den gør" }),
      ${documentation}
    });
  }
  const [run] = args;
  ${body}
}`;

/** An extension that returns its own path, followed by the paths of all the versions that it shadows. */
export const chainLink = (path) =>
  roleExtension(`try {
    return [${JSON.stringify(path)}, ...(await run.Execute())];
  } catch (error) {
    if (error.kind !== "not_found") throw error;
    return [${JSON.stringify(path)}];
  }`);

/** Site files from tree paths, such as "/Role exts/reset", and their sources. */
export const roleFiles = (sources) =>
  Object.fromEntries(Object.entries(sources).map(([path, source]) => [`apps/staff/roles${path}.ts`, source]));

export async function serveRoles(files, roles = []) {
  const site = await createSite(files);
  await site.addUser("admin@example.com", ["System Admin"]);
  const server = await site.serve();
  const admin = await server.as("admin@example.com");
  admin.id = (await admin.call("auth.me")).id;
  for (const role of roles) await admin.call("roles.create", role);

  let people = 0;
  async function addMember(...memberships) {
    const email = `person${++people}@example.com`;
    const user = await admin.call("docs.core__User.insert", { email, name: `Person ${people}`, password: PASSWORD });
    for (const role of memberships) await admin.call("roles.assign", role, user.id);
    return user;
  }

  /** A signed-in user who holds `grants`, an object of paths and levels. */
  async function addManager(grants = {}, ...memberships) {
    const { id, email } = await addMember(...memberships);
    for (const [path, level] of Object.entries(grants)) await admin.call("roles.grant", path, id, level);
    return { id, email, ...(await server.as(email)) };
  }

  return { site, server, admin, addMember, addManager };
}

/** The caller's level on each role that they can read. */
export async function levels(person) {
  return Object.fromEntries((await person.call("roles.tree")).map(({ path, level }) => [path, level]));
}

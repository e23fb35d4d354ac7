// Discovery on random trees, held against a model that scans every file and every grant.
import assert from "node:assert/strict";
import { test } from "node:test";
import { seeded } from "../support/random.mjs";
import { chainLink, roleFiles, serveRoles } from "./roles-site.mjs";

const FOLDERS = ["", "/A", "/AB", "/A/A", "/A/B", "/A/B/C", "/AB/C"];
const NAMES = ["x", "y", "z"];
const inEachFolder = (names) => FOLDERS.flatMap((folder) => names.map((name) => `${folder}/${name}`));
const ROLES = inEachFolder(["R1", "R2"]);
const PLACES = inEachFolder(["R1", "R2", "Role exts"]);
const TEAMS = ["/Team 1", "/Team 2"];

const parent = (path) => path.slice(0, path.lastIndexOf("/"));
const leaf = (path) => path.slice(path.lastIndexOf("/") + 1);
const covers = (above, path) => above === "/" || `${path}/`.startsWith(`${above}/`);

function modelLevel(grants, userId, path) {
  const covering = grants.filter((grant) => covers(grant.path, path));
  const longest = Math.max(...covering.map((grant) => grant.path.length));
  const nearest = covering.filter((grant) => grant.path.length === longest);
  const own = nearest.find((grant) => grant.subject === userId);
  return own ? own.level : Math.max(0, ...nearest.map((grant) => grant.level));
}

/** Every readable version, in the order of discovery. */
function modelVersions(files, role, level) {
  const inPlacesNamed = (name) =>
    files
      .filter((file) => leaf(parent(file)) === name && covers(parent(parent(file)) || "/", parent(role) || "/"))
      .sort((a, b) => b.split("/").length - a.split("/").length || a.localeCompare(b));
  return [...inPlacesNamed(leaf(role)), ...inPlacesNamed("Role exts")].filter((file) => level(file) >= 2);
}

for (const seed of [1, 2, 3]) {
  test(`discovery and Execute() agree with the model (seed ${seed})`, async (t) => {
    const random = seeded(seed);
    const files = PLACES.flatMap((place) => NAMES.map((name) => `${place}/${name}`)).filter(() => random.chance(0.5));
    const sources = roleFiles(Object.fromEntries(files.map((path) => [path, chainLink(path)])));
    const { server, admin, addMember, addManager } = await serveRoles(sources, [...ROLES, ...TEAMS]);
    t.after(() => server.stop());
    const member = await addMember(...ROLES);
    const manager = await addManager({ "/": 4 }, ...TEAMS);

    let grants = [{ path: "/", subject: manager.id, level: 4 }];
    const level = (path) => modelLevel(grants, manager.id, path);
    let shadowed = 0;
    for (let step = 0; step < 60; step++) {
      const path = random.pick(random.pick([FOLDERS.slice(1), PLACES, files]));
      const grant = { path, subject: random.pick([manager.id, ...TEAMS]), level: random.pick([0, 0, 2, 4, 6]) };
      await admin.call("roles.grant", path, grant.subject, grant.level);
      grants = [...grants.filter((old) => old.path !== path || old.subject !== grant.subject), grant];

      const role = random.pick(ROLES);
      const context = `step ${step}, role ${role}, grants ${JSON.stringify(grants)}`;
      if (level(role) < 2) {
        assert.equal((await manager.fail("roles.extensions", role)).kind, "forbidden", context);
        continue;
      }
      const versions = modelVersions(files, role, level);
      const named = (name) => versions.filter((file) => leaf(file) === name);
      const winners = versions.filter((file) => named(leaf(file))[0] === file);
      const listed = await manager.call("roles.extensions", role);
      assert.deepEqual(
        listed.map((entry) => entry.path),
        winners,
        context,
      );
      shadowed += versions.length - winners.length;

      for (const { name, allowed } of listed) {
        const run = ["roles.run", role, name, member.id];
        assert.equal(allowed, level(role) >= 4, context);
        if (allowed) assert.deepEqual(await manager.call(...run), named(name), context);
        else assert.equal((await manager.fail(...run)).kind, "forbidden", context);
      }
    }
    assert.ok(shadowed > 20, `only ${shadowed} versions were shadowed, so this seed shows little`);
  });
}

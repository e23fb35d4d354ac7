import assert from "node:assert/strict";
import { after, test } from "node:test";
import { chainLink, roleFiles, serveRoles } from "./roles-site.mjs";

const ROLE = "/Venues/North/Hall A/Front/Usher";
const PLACES = [
  "/Venues/North/Hall A/Front/Usher",
  "/Venues/North/Hall A/Usher",
  "/Venues/North/Usher",
  "/Venues/Usher",
  "/Usher",
  "/Venues/North/Hall A/Front/Role exts",
  "/Venues/North/Hall A/Role exts",
  "/Venues/North/Role exts",
  "/Venues/Role exts",
  "/Role exts",
];
const ELSEWHERE = ["/Venues/South/Usher", "/Venues/South/Role exts", "/Venues/North/Clerk", `${ROLE}/Role exts`];

const shared = PLACES.map((place) => `${place}/who`);
// Their names fall as the places rise, so that an order by name cannot pass for the order of discovery.
const unique = PLACES.map((place, index) => `${place}/only${9 - index}`);
const paths = [...shared, ...unique, ...ELSEWHERE.flatMap((place) => [`${place}/who`, `${place}/stray`])];

const files = roleFiles(Object.fromEntries(paths.map((path) => [path, chainLink(path)])));
const { server, admin, addMember, addManager } = await serveRoles(files, [ROLE, "/Guide"]);
after(() => server.stop());
const usher = await addMember(ROLE);

const found = async (person, role = ROLE) => (await person.call("roles.extensions", role)).map(({ path }) => path);
const chain = (person) => person.call("roles.run", ROLE, "who", usher.id);

test("the ten places are searched in order, and no others", async () => {
  assert.deepEqual(await found(admin), [unique[0], shared[0], ...unique.slice(1)]);
});

test("Execute() passes through the ten places in order", async () => {
  assert.deepEqual(await chain(admin), shared);
});

test("a role at the root finds only the root's Role exts", async () => {
  assert.deepEqual(await found(admin, "Guide"), [unique[9], shared[9]]);
});

test("as read access goes from each place in turn, the next one wins", async () => {
  const manager = await addManager({ "/": 4 });
  for (const [index, path] of shared.entries()) {
    assert.deepEqual(
      (await found(manager)).filter((each) => each.endsWith("/who")),
      [path],
    );
    assert.deepEqual(await chain(manager), shared.slice(index));
    await admin.call("roles.grant", path, manager.id, 0);
  }
  assert.deepEqual(await found(manager), unique);
  assert.equal((await manager.fail("roles.run", ROLE, "who", usher.id)).kind, "not_found");
});

test("Execute() skips the versions that the caller cannot read", async () => {
  const manager = await addManager({ [ROLE]: 4, "/Venues/Usher": 2, "/Role exts": 2 });
  assert.deepEqual(await chain(manager), [shared[0], shared[3], shared[9]]);
});

test("listing takes read on the role, whatever the rights on the extensions", async () => {
  const manager = await addManager({ "/": 6, [ROLE]: 0 });
  assert.equal((await manager.fail("roles.extensions", ROLE)).kind, "forbidden");
});

test("an extension of another folder or role cannot be run by its name or its path", async () => {
  for (const name of ["stray", "/Venues/South/Usher/stray", "../Clerk/stray"]) {
    assert.equal((await admin.fail("roles.run", ROLE, name, usher.id)).kind, "not_found");
  }
});

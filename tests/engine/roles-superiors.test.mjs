import assert from "node:assert/strict";
import { after, test } from "node:test";
import { levels, roleExtension, roleFiles, serveRoles } from "./roles-site.mjs";

const USHER = "/North/Usher";
const BOARD = "/Board";
const SPY = "/North/Secret/Spy";
const PEERS = "/Peers";
const files = roleFiles({
  "/North/Role exts/reset": roleExtension('return "ran";'),
  "/North/Role exts/greet": roleExtension('return "ran";'),
  "/North/Role exts/suspend": roleExtension('return run.action === "status" ? false : "ran";', "toggleable: true"),
});
const { server, admin, addMember, addManager } = await serveRoles(files, [USHER, BOARD, SPY, PEERS]);
after(() => server.stop());
await admin.call("roles.grant", "/", BOARD, 6);

const outcome = (calling) => calling.catch((error) => error.kind);
const run = (caller, name, member) => outcome(caller.call("roles.run", USHER, name, member.id));

test("an extension is refused on a member who holds a higher level on any path", async () => {
  const manager = await addManager({ "/North": 4, "/North/Secret": 0 });
  for (const [grants, expected] of [
    [{}, "ran"],
    [{ "/North": 4, "/North/Secret": 0 }, "ran"],
    [{ [USHER]: 2, "/South": 0 }, "ran"],
    [{ "/": 6 }, "forbidden"],
    [{ "/South": 2 }, "forbidden"],
    [{ [USHER]: 6 }, "forbidden"],
    [{ "/North": 2 }, "forbidden"],
  ]) {
    assert.equal(await run(manager, "reset", await addManager(grants, USHER)), expected, JSON.stringify(grants));
  }
});

test("grants that the member holds through a role count, and only a toggle's status is still told", async () => {
  const manager = await addManager({ "/North": 6 });
  const director = await addMember(USHER, BOARD);
  assert.equal(await run(manager, "reset", director), "forbidden");
  assert.equal(await run(manager, "suspend", director), "forbidden");
  assert.equal(await manager.call("roles.status", USHER, "suspend", director.id), false);
  assert.equal(await run(admin, "reset", director), "ran");
});

test("a System Admin can allow one extension on superiors, but never on a System Admin", async () => {
  const path = "/North/Role exts/greet";
  const manager = await addManager({ "/North": 6 });
  const director = await addMember(USHER, BOARD);
  const allowed = async () =>
    (await manager.call("roles.extensions", USHER)).filter((entry) => entry.onSuperiors).map((entry) => entry.name);
  assert.equal((await manager.fail("roles.allowOnSuperiors", path, true)).kind, "forbidden");
  assert.equal((await admin.fail("roles.allowOnSuperiors", `${path}s`, true)).kind, "not_found");

  await admin.call("roles.allowOnSuperiors", path, true);
  assert.deepEqual(await allowed(), ["greet"]);
  assert.equal(await run(manager, "greet", director), "ran");
  assert.equal(await run(manager, "reset", director), "forbidden");
  assert.equal(await run(manager, "greet", await addMember(USHER, "System Admin")), "forbidden");

  await admin.call("roles.allowOnSuperiors", path, false);
  assert.deepEqual(await allowed(), []);
  assert.equal(await run(manager, "greet", director), "forbidden");
});

test("lowering a level takes full control everywhere below, however the level was held", async () => {
  const outsider = await addManager({ "/North": 6, "/North/Secret": 0 });
  const own = await addManager({ "/North": 6 });
  const inherited = await addManager({ "/": 4 });
  const byRole = await addManager({}, BOARD);
  const member = await addManager({ "/": 4 }, PEERS);
  for (const [subject, peer] of [
    [own.id, own],
    [inherited.id, inherited],
    [byRole.id, byRole],
    [BOARD, byRole],
    [PEERS, member],
  ]) {
    const before = await levels(peer);
    assert.ok(before[SPY] > 0);
    assert.equal(await outcome(outsider.call("roles.grant", "/North", subject, 0)), "forbidden", subject);
    assert.deepEqual(await levels(peer), before);
  }
  await outsider.call("roles.grant", "/North", (await addMember()).id, 0);
  await outsider.call("roles.grant", USHER, own.id, 0);
  await (await addManager({ "/North": 6 })).call("roles.grant", "/North", own.id, 0);
  assert.deepEqual(await levels(own), {});
});

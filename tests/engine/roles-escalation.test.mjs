import assert from "node:assert/strict";
import { after, test } from "node:test";
import { seeded } from "../support/random.mjs";
import { levels, serveRoles } from "./roles-site.mjs";

const { server, admin, addManager } = await serveRoles({});
after(() => server.stop());

/** Creates a role in each of some nested folders under `top`, so that `roles.tree` shows the level in each. */
async function plant(top) {
  const folders = ["", "/A", "/A/B", "/A/B/C", "/D"].map((folder) => top + folder);
  const roles = folders.map((folder) => `${folder}/Staff`);
  for (const role of roles) await admin.call("roles.create", role);
  return { folders, roles };
}

test("full control can be handed on below its path, but not above or beside it", async () => {
  await plant("/Hand");
  const [owner, other] = [await addManager({ "/Hand/A": 6 }), await addManager()];
  await owner.call("roles.grant", "/Hand/A/B/C", other.id, 6);
  for (const path of ["/", "/Hand", "/Hand/D"]) {
    assert.equal((await owner.fail("roles.grant", path, other.id, 2)).kind, "forbidden");
  }
  assert.deepEqual(await levels(other), { "/Hand/A/B/C/Staff": 6 });
});

test("a grant cannot reach into a folder that is closed to the granter", async () => {
  await plant("/Closed");
  const [owner, other] = [await addManager({ "/Closed": 6, "/Closed/A/B": 2 }), await addManager()];
  assert.equal((await owner.fail("roles.grant", "/Closed/A", other.id, 4)).kind, "forbidden");
  assert.equal((await owner.fail("roles.revoke", "/Closed/A/B", owner.id)).kind, "forbidden");
  await owner.call("roles.grant", "/Closed/A", other.id, 2);
  assert.equal((await levels(other))["/Closed/A/B/Staff"], 2);
});

test("revoking a restriction cannot open a folder that is closed to the revoker", async () => {
  await plant("/Lift");
  const owner = await addManager({ "/Lift/A": 6, "/Lift/A/B": 0 });
  const other = await addManager({ "/Lift": 6, "/Lift/A": 0 });
  assert.equal((await owner.fail("roles.revoke", "/Lift/A", other.id)).kind, "forbidden");
  assert.equal((await levels(other))["/Lift/A/B/Staff"], undefined);
});

/** A call that someone with the levels `held` might try: mostly where they have full control, so that it may work. */
function anyCall(random, { folders, roles }, people, held) {
  const controlled = folders.filter((folder) => held[`${folder}/Staff`] === 6);
  const path = random.pick(controlled.length > 0 && random.chance(0.8) ? controlled : [...folders, ...roles]);
  const { id } = random.pick(people);
  const subject = random.chance(0.7) ? id : random.pick(roles);
  if (random.chance(0.1)) return [random.pick(["assign", "unassign"]), random.pick([...roles, "System Admin"]), id];
  return random.chance(0.3) ? ["revoke", path, subject] : ["grant", path, subject, random.pick([0, 2, 4, 6, 6])];
}

for (const seed of [1, 2]) {
  test(`no call raises anyone above what its caller held (seed ${seed})`, async () => {
    const random = seeded(seed);
    const tree = await plant(`/Random ${seed}`);
    const people = [];
    for (const role of tree.roles.slice(0, 3)) people.push(await addManager({}, role));
    const snapshot = () => Promise.all(people.map(levels));

    let before;
    let raises = 0;
    for (let step = 0; step < 120; step++) {
      const actor = Math.floor(step / 6) % people.length;
      if (step % 6 === 0) {
        // Each turn starts with a folder that is the actor's alone, but for a restriction somewhere below it.
        const [folder, ...below] = tree.folders.slice(random.below(3));
        for (const [index, { id }] of people.entries())
          await admin.call("roles.grant", folder, id, index === actor ? 6 : 0);
        await admin.call("roles.grant", random.pick(below), people[actor].id, random.pick([0, 2, 4, 6]));
        before = await snapshot();
      }
      const [method, ...params] = anyCall(random, tree, people, before[actor]);
      const { error } = await people[actor].send({ jsonrpc: "2.0", id: 1, method: `roles.${method}`, params });
      const now = await snapshot();
      const context = `step ${step}: person ${actor} called ${method}(${params}) on ${JSON.stringify(before)}`;
      if (error) {
        assert.equal(error.data.kind, "forbidden", context);
        assert.deepEqual(now, before, context);
      } else assert.match(method, /grant|revoke/, context);
      for (const [index, held] of now.entries()) {
        const raised = Object.keys(held).filter((role) => held[role] > (before[index][role] ?? 0));
        for (const role of raised) assert.ok(held[role] <= (before[actor][role] ?? 0), `${role} rose at ${context}`);
        raises += raised.length;
      }
      before = now;
    }
    assert.ok(raises > 5, `only ${raises} levels rose, so this seed shows little`);
  });
}

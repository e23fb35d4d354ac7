import assert from "node:assert/strict";
import { after, test } from "node:test";
import { levels, serveRoles } from "./roles-site.mjs";

const [USHER, CLERK, COOK] = ["/North/Hall/Usher", "/North/Clerk", "/South/Cook"];
const { site, server, admin, addMember, addManager } = await serveRoles(
  {
    "apps/staff/methods/index.ts": `
      export const seat = $method({ doc: "For ushers.", access: ["${USHER}"], returns: $t.bool() }, () => true);`,
  },
  [USHER, CLERK, COOK, "/North/Usher", "/Northern/Guide", "/Team 1", "/Team 2"],
);
after(() => server.stop());

const memberIds = async (role) => (await admin.call("roles.members", role)).map(({ id }) => id);

test("a path may be spelt with either slash, and a bare name is a role at the root", async () => {
  await admin.call("roles.create", "\\East\\Box office\\Seller");
  await admin.call("roles.create", "Auditor");
  const person = await addManager({}, "/East/Box office/Seller", "\\Auditor");
  assert.deepEqual((await person.call("auth.roles")).sort(), ["/Auditor", "/East/Box office/Seller"]);
});

for (const [path, reason] of [
  ["/North/../South/Cook", /\.\./],
  ["\\North\\..\\Clerk", /\.\./],
  ["/North//Clerk", /empty/],
  ["/North/Clerk/", /empty/],
  ["", /empty/],
]) {
  test(`the path ${JSON.stringify(path)} is refused with the reason`, async () => {
    for (const [method, ...rest] of [["create"], ["extensions"], ["assign", admin.id], ["grant", admin.id, 2]]) {
      const error = await admin.fail(`roles.${method}`, path, ...rest);
      assert.equal(error.kind, "validation", method);
      assert.match(error.message, reason);
    }
  });
}

test("an unknown role is named in the error", async () => {
  const calls = [["extensions"], ["members"], ["assign", admin.id], ["run", "reset", admin.id], ["remove"]];
  for (const [method, ...rest] of calls) {
    const error = await admin.fail(`roles.${method}`, "/North/Nobody", ...rest);
    assert.equal(error.kind, "not_found", method);
    assert.match(error.message, /\/North\/Nobody/);
  }
});

test("neither the root nor a Role exts folder can be a role", async () => {
  for (const path of ["/", "/North/Role exts"])
    assert.equal((await admin.fail("roles.create", path)).kind, "validation");
});

test("an unknown user can be neither assigned nor granted to", async () => {
  assert.equal((await admin.fail("roles.assign", CLERK, "nobody")).kind, "not_found");
  assert.equal((await admin.fail("roles.grant", CLERK, "nobody", 2)).kind, "not_found");
});

test("a level is 0, 2, 4 or 6", async () => {
  for (const level of [-2, 1, 3, 8, "6"]) {
    assert.equal((await admin.fail("roles.grant", CLERK, admin.id, level)).kind, "validation");
  }
});

test("membership takes effect, and ends, for a token that is already in use", async () => {
  const person = await addManager();
  await admin.call("roles.assign", USHER, person.id);
  await admin.call("roles.assign", USHER, person.id);
  assert.deepEqual(await memberIds(USHER), [person.id]);
  assert.equal(await person.call("seat"), true);
  await admin.call("roles.unassign", USHER, person.id);
  assert.equal((await person.fail("seat")).kind, "forbidden");
});

test("a role of the same name in another folder is another role", async () => {
  await admin.call("roles.create", "/North/System Admin");
  const person = await addManager({}, "/North/Usher", "/North/System Admin");
  assert.equal((await person.fail("seat")).kind, "forbidden");
  assert.equal((await person.fail("roles.create", "/Mine")).kind, "forbidden");
  await admin.call("roles.remove", "/North/System Admin");
});

test("full control of the root does not create, assign or remove roles", async () => {
  const person = await addManager({ "/": 6 });
  const calls = [
    ["create", "/Mine"],
    ["assign", "System Admin", person.id],
    ["unassign", CLERK, person.id],
  ];
  for (const [method, ...rest] of [...calls, ["remove", CLERK]]) {
    assert.equal((await person.fail(`roles.${method}`, ...rest)).kind, "forbidden", method);
  }
});

test("an anonymous caller gets nothing from the tree", async () => {
  for (const [method, ...rest] of [["tree"], ["extensions", CLERK], ["members", CLERK], ["grant", "/", CLERK, 6]]) {
    assert.equal((await server.fail(`roles.${method}`, ...rest)).kind, "unauthenticated", method);
  }
});

test("a grant covers all below its path, and not a folder whose name merely starts alike", async () => {
  const person = await addManager({ "/North": 4 });
  assert.deepEqual(await levels(person), { [USHER]: 4, [CLERK]: 4, "/North/Usher": 4 });
});

test("the nearest grant wins, whether it is higher or lower", async () => {
  const person = await addManager({ "/North": 4, "/North/Hall": 0, [CLERK]: 6, "/North/Usher": 2 });
  assert.deepEqual(await levels(person), { [CLERK]: 6, "/North/Usher": 2 });
  await admin.call("roles.revoke", "/North/Hall", person.id);
  assert.equal((await levels(person))[USHER], 4);
});

test("on one path the highest grant to a role counts, unless the user has their own", async () => {
  await admin.call("roles.grant", "/South", "Team 1", 6);
  await admin.call("roles.grant", "/South", "\\Team 2", 0);
  const person = await addManager({}, "Team 1", "Team 2");
  assert.deepEqual(await levels(person), { [COOK]: 6 });
  await admin.call("roles.grant", "/South", person.id, 2);
  assert.deepEqual(await levels(person), { [COOK]: 2 });
});

test("reading members takes read, and reading or giving grants takes full control", async () => {
  const [stranger, writer] = [await addManager(), await addManager({ "/Northern": 4 })];
  const guide = await addMember("/Northern/Guide");
  assert.equal((await stranger.fail("roles.members", "/Northern/Guide")).kind, "forbidden");
  const [{ id, email, password }] = await writer.call("roles.members", "/Northern/Guide");
  assert.deepEqual([id, email, password], [guide.id, guide.email, undefined]);
  assert.equal((await writer.fail("roles.grants", "/Northern")).kind, "forbidden");
  assert.equal((await writer.fail("roles.grant", "/Northern", stranger.id, 2)).kind, "forbidden");
  assert.deepEqual(await admin.call("roles.grants", "/Northern/Guide").then((all) => all.find((g) => g.level === 4)), {
    path: "/Northern",
    subject: writer.id,
    label: writer.email,
    level: 4,
  });
});

test("someone without read cannot tell a role that exists from one that does not", async () => {
  const stranger = await addManager();
  for (const role of [CLERK, "/North/Nobody"]) {
    assert.equal((await stranger.fail("roles.extensions", role)).kind, "forbidden");
  }
});

test("a role that is removed and made again has none of its members or rights", async () => {
  await admin.call("roles.create", "/Temp");
  await admin.call("roles.grant", "/South", "/Temp", 6);
  const person = await addManager({}, "/Temp");
  await admin.call("roles.remove", "/Temp");
  await admin.call("roles.create", "/Temp");
  assert.deepEqual(await memberIds("/Temp"), []);
  await admin.call("roles.assign", "/Temp", person.id);
  assert.deepEqual(await levels(person), {});
});

test("the role System Admin cannot be removed", async () => {
  await admin.fail("roles.remove", "System Admin");
  assert.deepEqual(await admin.call("auth.roles"), ["/System Admin"]);
});

test("a deleted user leaves their roles", async () => {
  const { id } = await addMember(COOK);
  await admin.call("docs.core__User.delete", id);
  assert.deepEqual(await memberIds(COOK), []);
});

test("roles, members and grants outlive the server", async (t) => {
  const { email } = await addManager({ "/South": 4 }, CLERK);
  await server.stop();
  const restarted = await site.serve();
  t.after(() => restarted.stop());
  const person = await restarted.as(email);
  assert.deepEqual(await person.call("auth.roles"), [CLERK]);
  assert.deepEqual(await levels(person), { [COOK]: 4 });
});

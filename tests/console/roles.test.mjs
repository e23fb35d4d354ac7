import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { MARKUP, startConsole } from "./fixture.mjs";

const { api, addUser, open } = await startConsole();
const ROLE = "/Shops/North/Clerk";
const MANAGER = "manager@example.com";
const clerk = await addUser("clerk@example.com", MARKUP);
const manager = await addUser(MANAGER, "Manager 1");
const address = (path, query = "") => `/roles/${encodeURIComponent(path)}?${query}`;
const card = (name) => `[role=group][aria-label="${name}"]`;

for (const role of [ROLE, "/Office/Accountant"]) await api.call("roles.create", role);
await api.call("roles.assign", ROLE, clerk.id);
await api.call("roles.grant", "/Shops", manager.id, 4);
await api.call("roles.grant", "/Role exts", manager.id, 2);

test("an admin makes a role, gives it a member and a grant, and takes them all away again", async (t) => {
  const path = "/Shops/South/Usher";
  const user = await open(t, "/roles");
  await user.press("New");
  await user.fill({ Path: path });
  await user.press("Create");
  await user.see("Usher", "h2");
  await user.see("South", ".tree .tree .tree");

  await user.press("Add member");
  await user.fill({ Email: "nobody@example.com" });
  await user.confirm("Add");
  await user.see("No user has the email");
  await user.fill({ Email: clerk.email });
  await user.confirm("Add");
  await user.see(MARKUP, "tbody");
  await user.audit();

  await user.follow("Grants");
  await user.see("On /Shops", "tbody");
  await user.press("Grant access");
  await user.fill({ "User or role": clerk.email, Level: "6" });
  await user.audit();
  await user.confirm("Grant");
  await user.see("Full control", "tbody");
  await user.audit();
  const own = async () => (await api.call("roles.grants", path)).filter((grant) => grant.path === path);
  assert.deepEqual(
    (await own()).map(({ subject, level }) => [subject, level]),
    [[clerk.id, 6]],
  );
  await user.page.click("tbody button");
  await user.confirm("Revoke");
  await user.miss("Full control");

  await user.follow("Members");
  await user.press(`Remove ${clerk.email}`);
  await user.confirm("Remove");
  await user.see("No members yet");
  await user.press("Delete role");
  await user.confirm("Delete");
  await user.miss("Usher", ".tree");
  assert.ok(!(await api.call("roles.tree")).some((role) => role.path === path));
});

test("role extensions are buttons and toggles, with where each was found and who is informed", async (t) => {
  const user = await open(t, address(ROLE));
  await user.press(`Manage ${clerk.email}`);
  await user.see("Found at /Role exts/reset", card("Reset password"));
  await user.see("Found at /Shops/Clerk/access", card("May sign in"));
  assert.equal((await user.texts(".informs")).length, 1);
  await user.press("Run Reset password");
  await user.see(`${clerk.email} will be informed`);
  await user.confirm("Go ahead");
  await user.see(`Sent a link to ${clerk.email}`, card("Reset password"));

  await user.fill({ count: "0" });
  await user.press("Run Book shifts");
  assert.match(await user.errorOf("count"), /1/);
  await user.audit();
  await user.fill({ count: "3" });
  await user.press("Run Book shifts");
  await user.see("Booked 3 shifts");

  for (const active of [0, 1]) {
    await user.page.waitForSelector(`dialog [role=switch][aria-checked="${!active}"]:enabled`);
    await user.toggle("May sign in");
    await user.page.waitForSelector(`dialog [role=switch][aria-checked="${Boolean(active)}"]`);
    assert.equal((await api.call("docs.core__User.get", clerk.id)).active, active);
  }
});

test("an admin allows a role extension on superiors, and takes that back", async (t) => {
  const user = await open(t, address(ROLE));
  await user.press(`Manage ${clerk.email}`);
  const checkbox = `${card("Reset password")} input[type=checkbox]`;
  for (const [state, expected] of [
    [":checked", ["reset"]],
    [":not(:checked)", []],
  ]) {
    await user.page.locator(checkbox).click();
    await eventually(async () => {
      const allowed = (await api.call("roles.extensions", ROLE)).filter((extension) => extension.onSuperiors);
      return String(allowed.map((extension) => extension.name)) === String(expected);
    });
    await user.page.waitForSelector(checkbox + state);
  }
});

test("a manager sees only what they may use, in their own language", async (t) => {
  const user = await open(t, "/roles", { as: MANAGER, language: "da" });
  await user.see(clerk.email, "tbody");
  assert.deepEqual(await user.texts(".tree .item"), ["All roles", "Shops", "North", "Clerk"]);
  assert.deepEqual(await user.texts("main button"), ["Manage"]);
  assert.deepEqual(await user.texts(".tabs a"), ["Members"]);
  await user.press(`Manage ${clerk.email}`);
  await user.see("Nulstil adgangskode");
  assert.deepEqual(await user.texts("dialog h3"), ["May sign in", "Book shifts", "Nulstil adgangskode"]);
  await user.go(address("/Shops"));
  await user.see("Grants are for those with full control");
});

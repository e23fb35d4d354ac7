import assert from "node:assert/strict";
import { after, test } from "node:test";
import { roleExtension, roleFiles, serveRoles } from "./roles-site.mjs";

const [USHER, COOK] = ["/North/Usher", "/South/Cook"];
const note = (text) => `await $app.doctype("Note").insert({ about: run.user.id, text: "${text}" });`;

const { server, admin, addMember, addManager } = await serveRoles(
  {
    "apps/staff/doctypes/Note.doctype.ts": `
      export default $doctype({ about: { type: "Text" }, text: { type: "Text" } });`,
    "apps/staff/methods/index.ts": `
      import sum from "../roles/Role exts/sum.ts";
      export const add = $method({ doc: "Calls it plainly.", returns: $t.any() }, () => sum(2, 3));
      export const describe = $method({ doc: "Calls it bare.", returns: $t.any() }, async () => {
        const documentation = await sum();
        return [documentation instanceof RoleExtensionDocumentation, documentation.name.Get("da")];
      });`,
    ...roleFiles({
      "/Role exts/sum": roleExtension(
        `return run instanceof RoleExtensionParameter ? "framework" : args[0] + args[1];`,
      ),
      "/Role exts/inspect": roleExtension(`return [run.user, run.caller, run.role, run.action, args.length];`),
      "/Role exts/view": roleExtension(`return "viewed";`, "permissionRequired: 2"),
      "/Role exts/dismiss": roleExtension(`return "dismissed";`, "permissionRequired: 6, informsUser: true"),
      "/Role exts/shift": roleExtension(
        `return run.parameters;`,
        `parameters: { hours: $t.int().min(1), remark: $t.string().optional() }`,
      ),
      "/Role exts/suspend": roleExtension(
        `if (run.action === "status") return !run.user.active;
         await $app.doctype("core__User").update(run.user.id, { active: run.action === "disable" });
         return run.action;`,
        "toggleable: true",
      ),
      "/Role exts/praise": roleExtension(
        `${note("inner")} return run.parameters.word;`,
        "parameters: { word: $t.string() }",
      ),
      "/North/Usher/praise": roleExtension(
        `${note("outer")} const word = await run.Execute();
         if (word === "regret") throw new Error("Taken back");
         return word + "!";`,
        "parameters: { word: $t.string() }",
      ),
      "/Role exts/orphan": roleExtension(`return run.Execute();`),
      "/Role exts/faulty": roleExtension(`return run.missing.secretName;`),
      "/South/Cook/throws": `export default function () { throw new Error("No documentation today"); }`,
      "/South/Cook/undocumented": `export default function () { return 7; }`,
      "/South/Cook/level": roleExtension("", "permissionRequired: 3"),
      "/South/Cook/nameless": `export default () => new RoleExtensionDocumentation({});`,
    }),
  },
  [USHER, COOK],
);
after(() => server.stop());

const usher = await addMember(USHER);
const manager = await addManager({ "/North": 4, "/Role exts": 2 });
const entry = async (person, name) => (await person.call("roles.extensions", USHER)).find((each) => each.name === name);
const select = async (doctype, field, { id }) =>
  (await admin.call(`docs.${doctype}.select`, { where: [[field, "=", id]] })).docs;
const audits = (user) => select("core__RoleAudit", "user", user);
const notes = async (user) => (await select("staff__Note", "about", user)).map(({ text }) => text).sort();

test("a script answers to no arguments, to the framework, and as an ordinary function", async () => {
  assert.deepEqual(await admin.call("describe"), [true, "Titel"]);
  assert.equal(await admin.call("roles.run", USHER, "sum", usher.id), "framework");
  assert.equal(await admin.call("add"), 5);
});

test("the one argument tells of the user, the caller, the role and the action", async () => {
  const [user, caller, ...rest] = await manager.call("roles.run", "\\North\\Usher", "inspect", usher.id);
  assert.deepEqual([user.email, user.password, caller.email], [usher.email, "****", manager.email]);
  assert.deepEqual(rest, [USHER, "run", 1]);
});

test("documentation defaults to write, no toggle and no notice", async () => {
  assert.deepEqual(await entry(manager, "sum"), {
    name: "sum",
    path: "/Role exts/sum",
    allowed: true,
    documentation: {
      name: "Title",
      description: "What it does",
      permissionRequired: 4,
      toggleable: false,
      informsUser: false,
      parameters: [],
    },
  });
});

test("documentation shows what the script declares", async () => {
  const { permissionRequired, informsUser } = (await entry(admin, "dismiss")).documentation;
  assert.deepEqual([permissionRequired, informsUser], [6, true]);
  assert.equal((await entry(admin, "suspend")).documentation.toggleable, true);
  const { parameters } = (await entry(admin, "shift")).documentation;
  assert.deepEqual(
    parameters.map(({ name, type }) => `${name}: ${type.kind}`),
    ["hours: int", "remark: string"],
  );
});

for (const [language, name, description] of [
  ["da", "Titel", "Hvad den gør"],
  ["da-DK,en;q=0.8", "Titel", "Hvad den gør"],
  ["fr-FR", "Title", "What it does"],
]) {
  test(`Accept-Language "${language}" gets "${name}"`, async () => {
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method: "roles.extensions", params: [USHER] });
    const { result } = await (await manager.post(body, { "accept-language": language })).json();
    assert.deepEqual([result[0].documentation.name, result[0].documentation.description], [name, description]);
  });
}

test("each level runs the extensions that ask for it or less", async () => {
  const person = await addManager({ "/Role exts": 6 });
  for (const level of [0, 2, 4, 6]) {
    await admin.call("roles.grant", USHER, person.id, level);
    for (const [name, required] of Object.entries({ view: 2, sum: 4, dismiss: 6 })) {
      const outcome = await person.call("roles.run", USHER, name, usher.id).then(
        () => "ran",
        (error) => error.kind,
      );
      assert.equal(outcome, level >= required ? "ran" : "forbidden", `${name} at level ${level}`);
      if (level > 0) assert.equal((await entry(person, name)).allowed, level >= required);
    }
  }
});

test("a manager cannot reach a member of another role through either role", async () => {
  const cook = await addMember(COOK);
  for (const role of [USHER, COOK]) {
    assert.equal((await manager.fail("roles.run", role, "suspend", cook.id)).kind, "forbidden");
    assert.equal((await manager.fail("roles.status", role, "suspend", cook.id)).kind, "forbidden");
  }
  assert.deepEqual(await audits(cook), []);
});

test("even a System Admin runs an extension only on a member of the role", async () => {
  assert.match((await admin.fail("roles.run", USHER, "sum", manager.id)).message, /\/North\/Usher/);
});

test("only a System Admin may act on a System Admin", async () => {
  const senior = await addMember(USHER, "System Admin");
  const owner = await addManager({ "/": 6 });
  for (const role of [USHER, "System Admin"]) {
    assert.equal((await owner.fail("roles.run", role, "view", senior.id)).kind, "forbidden");
  }
  assert.equal(await admin.call("roles.run", USHER, "view", senior.id), "viewed");
});

test("declared parameters reach the script", async () => {
  assert.deepEqual(await manager.call("roles.run", USHER, "shift", usher.id, { hours: 8 }), { hours: 8 });
});

for (const [parameters, culprit] of [
  [{}, "hours"],
  [{ hours: "8" }, "hours"],
  [{ hours: 0 }, "hours"],
  [{ hours: 8, bonus: 1 }, "bonus"],
]) {
  test(`the parameters ${JSON.stringify(parameters)} are refused for "${culprit}"`, async () => {
    const error = await manager.fail("roles.run", USHER, "shift", usher.id, parameters);
    assert.equal(error.kind, "validation");
    assert.match(error.issues[0].path, new RegExp(`${culprit}$`));
  });
}

test("a toggle reports its state, takes an action, and flips without one", async () => {
  const user = await addMember(USHER);
  const toggle = (...parameters) => manager.call("roles.run", USHER, "suspend", user.id, ...parameters);
  const status = () => manager.call("roles.status", USHER, "suspend", user.id);
  assert.equal(await status(), false);
  assert.deepEqual([await toggle({ action: "enable" }), await status()], ["enable", true]);
  assert.deepEqual([await toggle({ action: "enable" }), await toggle({ action: "status" })], ["enable", true]);
  assert.deepEqual([await toggle(), await status()], ["disable", false]);
  assert.deepEqual([await toggle(), await status()], ["enable", true]);
  assert.deepEqual((await audits(user)).map(({ action }) => action).sort(), ["disable", "enable", "enable", "enable"]);
});

test("an unknown action is refused, and so is the status of what is no toggle", async () => {
  assert.equal((await manager.fail("roles.run", USHER, "suspend", usher.id, { action: "run" })).kind, "validation");
  assert.equal((await manager.fail("roles.status", USHER, "sum", usher.id)).kind, "validation");
});

test("a wrapper and the version it shadows write as the system, under one audit record", async () => {
  const user = await addMember(USHER);
  assert.equal(await manager.call("roles.run", USHER, "praise", user.id, { word: "Good" }), "Good!");
  assert.deepEqual(await notes(user), ["inner", "outer"]);
  assert.deepEqual(
    (await audits(user)).map(({ role, extension, path, action, caller }) => [role, extension, path, action, caller]),
    [[USHER, "praise", "/North/Usher/praise", "run", manager.id]],
  );
});

test("a run that throws leaves no writes and no audit record", async () => {
  const user = await addMember(USHER);
  const { kind, message } = await manager.fail("roles.run", USHER, "praise", user.id, { word: "regret" });
  assert.deepEqual([kind, message], ["application", "Taken back"]);
  assert.deepEqual([await notes(user), await audits(user)], [[], []]);
});

test("audit records cannot be changed, and only a System Admin reads them", async () => {
  await manager.call("roles.run", USHER, "view", usher.id);
  const [record] = await audits(usher);
  await admin.fail("docs.core__RoleAudit.update", record.id, { action: "none" });
  await admin.fail("docs.core__RoleAudit.delete", record.id);
  assert.deepEqual(await admin.call("docs.core__RoleAudit.get", record.id), record);
  assert.equal((await manager.fail("docs.core__RoleAudit.get", record.id)).kind, "forbidden");
});

test("Execute() with nothing to run is not_found", async () => {
  assert.equal((await manager.fail("roles.run", USHER, "orphan", usher.id)).kind, "not_found");
});

test("a script's own fault is internal, and its details stay in the log", async () => {
  const error = await manager.fail("roles.run", USHER, "faulty", usher.id);
  assert.equal(error.kind, "internal");
  assert.doesNotMatch(error.message, /secretName/);
});

test("broken extensions are reported, cannot run, and hide no others", async () => {
  const cook = await addMember(COOK);
  const listed = await admin.call("roles.extensions", COOK);
  const reasons = { level: /permissionRequired/, nameless: /name/, throws: /today/, undocumented: /Documentation/ };
  for (const [name, reason] of Object.entries(reasons)) {
    const { documentation, allowed, error } = listed.find((each) => each.name === name);
    assert.deepEqual([documentation, allowed], [null, false]);
    assert.match(error, reason);
    await admin.fail("roles.run", COOK, name, cook.id);
  }
  assert.equal(listed.filter((each) => each.documentation).length, 9);
  assert.equal(await admin.call("roles.run", COOK, "view", cook.id), "viewed");
});

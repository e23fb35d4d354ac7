import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../support/site.mjs";
import { ADMIN, startConsole } from "./fixture.mjs";

const { site, server, open } = await startConsole({ admin: false });

test("with no admin, the page shows a command that makes one", async (t) => {
  const user = await open(t, "/", { as: null });
  await user.see("This site has no admin yet");
  await user.audit();
  const [command] = await user.texts("pre");
  const words = command.match(/"[^"]*"|[^\s\\]+/g).map((word) => word.replaceAll('"', ""));
  assert.deepEqual(words.slice(0, 4), ["server-methods", "user", "add", "SITE"]);
  const args = words.slice(4).map((word) => word.replace("you@example.com", ADMIN));
  assert.equal((await site.run("user add", args, { input: PASSWORD })).code, 0);
  assert.equal(await server.call("auth.hasAdmin"), true);
});

test("an admin signs in by keyboard after a wrong try, lands on the methods, and signs out", async (t) => {
  const user = await open(t, "/", { as: null });
  await user.until(() => document.activeElement.type === "email");
  await user.type(`${ADMIN}\twrong password\n`);
  await user.page.waitForSelector("[role=alert]");
  await user.miss("no admin yet");
  await user.audit();
  await user.fill({ Password: PASSWORD });
  await user.type("\n");
  await user.see("Methods", "h1");
  assert.deepEqual(await user.texts(".screens a"), ["Methods", "Documents", "Calls", "Extensions", "Queue", "Roles"]);

  await user.press(`Account: ${ADMIN}`);
  await user.press("Sign out");
  await user.see("Sign in to the console");
  await user.page.reload();
  await user.see("Sign in to the console");
});

test("when the sign-in ends, the console asks for it again and returns to the same screen", async (t) => {
  const user = await open(t, "/queue");
  await user.see("The queue is empty");
  await user.page.evaluate(() => ServerMethods.auth.logout());
  await user.fill({ Email: ADMIN, Password: PASSWORD });
  await user.press("Sign in");
  await user.see("The queue is empty");
});

test("a user who is no admin gets no admin screens, and can change their password", async (t) => {
  const email = "clerk@example.com";
  await site.addUser(email);
  const user = await open(t, "/calls", { as: email });
  await user.see("is not open to you");
  assert.deepEqual(await user.texts(".screens a"), ["Methods", "Documents", "Roles"]);
  await user.audit();
  await user.press(`Account: ${email}`);
  await user.press("Change password");
  await user.fill({ "Current password": PASSWORD, "New password": "another long password" });
  await user.press("Change");
  await user.miss("Current password");
  assert.equal((await (await server.as(email, "another long password")).call("auth.me")).email, email);
});

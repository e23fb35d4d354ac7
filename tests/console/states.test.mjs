import assert from "node:assert/strict";
import { test } from "node:test";
import { startConsole } from "./fixture.mjs";

const { site, server, open } = await startConsole({ shop: false });
const SCREENS = ["documents", "calls", "extensions", "queue", "roles", "methods"];

test("each screen says when it has nothing to show", async (t) => {
  const user = await open(t, "/methods/gone");
  const empty = {
    "/methods/gone": "No such method",
    "/documents/gone": "No such doctype",
    "/documents/core__RoleAudit": "No documents yet",
    "/calls/gone": "no longer kept",
    "/extensions": "No extensions yet",
    "/extensions?view=log": "Nothing has been logged",
    "/queue": "The queue is empty",
    "/roles/%2F": "No grants",
    "/%E0%A4%A/%": "This page does not exist",
  };
  for (const [address, text] of Object.entries(empty)) {
    await user.go(address);
    await user.see(text, ".empty");
  }
  await user.go("/extensions");
  await user.audit();
});

test("the colours follow the system's scheme", async (t) => {
  const user = await open(t, "/");
  const red = async (value) => {
    await user.page.emulateMediaFeatures([{ name: "prefers-color-scheme", value }]);
    return user.page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)[0]));
  };
  assert.ok((await red("light")) > 200);
  assert.ok((await red("dark")) < 50);
});

test("each screen shows that it is loading while the server is silent", async (t) => {
  const user = await open(t, "/nowhere");
  await user.see("This page does not exist");
  process.kill(server.pid, "SIGSTOP");
  try {
    for (const screen of SCREENS) {
      await user.go(`/${screen}`);
      await user.seeScreen(screen);
      await user.see("Loading…", "[role=status]");
    }
  } finally {
    process.kill(server.pid, "SIGCONT");
  }
  await user.see("Arguments");
});

test("each screen shows an error while the server is down, and recovers when it is back", async (t) => {
  const user = await open(t, "/nowhere");
  await user.see("This page does not exist");
  await server.stop();
  for (const screen of SCREENS) {
    await user.go(`/${screen}`);
    await user.seeScreen(screen);
    await user.see("transport", "[role=alert]");
  }
  await user.audit();
  const restarted = await site.serve({ port: new URL(server.url).port });
  t.after(() => restarted.stop());
  await user.press("Try again");
  await user.see("Arguments");
});

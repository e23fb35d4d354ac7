import assert from "node:assert/strict";
import { join } from "node:path";
import { after, test } from "node:test";
import { launchChromium } from "../support/browser.mjs";
import { eventually } from "../support/rpc.mjs";
import { createSite } from "../support/site.mjs";
import { typeErrors } from "../support/type-check.mjs";
import { listings } from "./markdown.mjs";
import { needsNoBuild, openTerminal } from "./terminal.mjs";

const browser = await launchChromium();
after(() => browser.close());

async function openNotes(url) {
  const page = await browser.newPage();
  await page.goto(url);
  return {
    page,
    sees: (selector, pattern) =>
      eventually(async () => pattern.test(await page.$eval(selector, (element) => element.textContent))),
    async add(text) {
      await page.$eval("#text", (input, value) => (input.value = value), text);
      await page.click("form button");
    },
    press: (label) => page.locator(`li button::-p-text(${label})`).click(),
  };
}

test("the README's page prints what its comments say", async (t) => {
  const files = listings("README.md").filter(({ file }) => file);
  const site = await createSite(Object.fromEntries(files.map(({ file, code }) => [file, code])));
  const server = await site.serve();
  t.after(() => server.stop());
  const promised = [...files.at(-1).code.matchAll(/; +\/\/ (.*)/g)].map(([, line]) => line);
  assert.equal(promised.length, 3);

  const page = await browser.newPage();
  const printed = [];
  page.on("console", (message) => message.type() === "log" && printed.push(message.text()));
  await page.goto(server.url);
  await eventually(() => printed.length >= promised.length);
  assert.deepEqual(printed.sort(), promised.sort());
});

test("the README's commands serve a new site, which type-checks", async (t) => {
  const terminal = await openTerminal(t);
  for (const listing of listings("README.md").filter(needsNoBuild)) await terminal.follow(listing);
  assert.match(await (await terminal.server.request("/")).text(), /<h1>Notes<\/h1>/);
  await terminal.follow({ language: "sh", code: "server-methods types my-site" });
  assert.equal(typeErrors(join(terminal.folder, "my-site")), "");
});

test("the tutorial leads from `new` to a deployed site", async (t) => {
  const terminal = await openTerminal(t);
  const remaining = listings("docs/tutorial.md").filter(needsNoBuild);
  async function followUpTo(text) {
    const last = remaining.findIndex(({ code }) => code.includes(text));
    assert.ok(last >= 0, `no listing has "${text}"`);
    for (const listing of remaining.splice(0, last + 1)) await terminal.follow(listing);
  }

  await followUpTo("serve notes --dev");
  const notes = await openNotes(terminal.server.url);
  await notes.add("Buy milk");
  await notes.sees("#notes", /^Buy milk$/);
  await notes.add("");
  await notes.sees("#error", /at least 1/);
  await notes.add("   ");
  await notes.sees("#error", /more than spaces/);

  await followUpTo("methods/votes.ts");
  await eventually(async () => (await terminal.server.fail("votes.add", "none")).kind === "application");
  await followUpTo("public/app.js");
  const second = await openNotes(terminal.server.url);
  await second.sees("#notes", /Vote \(0\)/);
  await notes.page.bringToFront();
  await notes.page.reload();
  await notes.press("Vote");
  await second.sees("#notes", /Vote \(1\)/);
  await notes.add("Prune me");
  await notes.sees("#notes", /Prune me/);
  await notes.press("Delete");
  await notes.sees("#error", /\S/);

  await followUpTo("user add");
  const moderator = ["moderator@example.com", "a long moderator password"];
  await notes.page.evaluate((account) => ServerMethods.auth.login(...account), moderator);
  await notes.page.reload();
  await notes.page.locator("li:last-child button:last-child").click();
  await second.sees("#notes", /^Buy milk Vote \(1\) Delete$/);

  await followUpTo("types notes");
  assert.equal(typeErrors(join(terminal.folder, "notes")), "");

  await followUpTo("./server-methods serve .");
  assert.deepEqual(remaining, []);
  await (await openNotes(terminal.server.url)).sees("#notes", /^Buy milk Vote \(1\) Delete$/);
  assert.equal((await (await terminal.server.as(...moderator)).call("auth.me")).email, moderator[0]);
});

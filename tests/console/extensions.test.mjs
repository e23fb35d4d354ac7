import assert from "node:assert/strict";
import { test } from "node:test";
import { MARKUP, startConsole } from "./fixture.mjs";

const { api, open } = await startConsole();
const stored = async (name) => (await api.call("extensions.list")).find((extension) => extension.name === name);

const script = (body) => `function getScriptMetadata() {
  return { displayName: ${JSON.stringify(MARKUP)}, async: false, events: ["shop__Product.before_insert"] };
}
function executeScript() {
  ${body}
}`;

/** Pastes `source` over all the text in the editor. */
async function write(user, source) {
  await user.page.locator(".cm-content").click();
  await user.pressWithControl("a");
  await user.page.evaluate((text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    document.activeElement.dispatchEvent(new ClipboardEvent("paste", { clipboardData, bubbles: true }));
  }, source);
}

test("a script has its language errors marked in place, and is saved once they are mended", async (t) => {
  const user = await open(t, "/extensions");
  await user.press("New");
  await user.see("No language errors");
  await user.fill({ Name: "checker" });
  await write(user, script('var face = "😀😀😀😀😀😀"; while (face) {}'));
  await user.see("while", ".cm-lintRange-error");
  assert.deepEqual(await user.texts(".cm-lintRange-error"), ["while"]);
  await user.see("5:", ".offences");
  await user.press("Save");
  await user.see("validation", "[role=alert]");
  await user.audit();

  const mended = script("return doc.name;");
  await write(user, mended);
  await user.see("No language errors");
  await user.press("Save");
  await user.see(MARKUP, "h2");
  assert.equal((await stored("checker")).source, mended);

  await user.toggle("Enabled");
  await user.see("off", ".pane-list .badge");
  assert.equal((await stored("checker")).enabled, false);
  await user.press("Remove");
  await user.confirm("Remove");
  await user.miss("checker", ".pane-list");
  assert.equal(await stored("checker"), undefined);
});

test("a trial runs the unsaved text, which outlasts a visit to another screen, and stores nothing", async (t) => {
  const { source } = await stored("welcome");
  const user = await open(t, "/extensions/welcome");
  await write(user, source.replace("Hello", "Ahoy"));
  await user.follow("Queue");
  await user.see("The queue is empty");
  await user.page.goBack();
  await user.follow("Trial");
  await user.fill({ Payload: JSON.stringify({ guest: MARKUP }) });
  await user.press("Run trial");
  await user.see(`Ahoy, ${MARKUP}`, "[aria-label=Outcome] pre");
  await user.see(`Greeting ${MARKUP}`, ".log-line");
  await user.audit();

  await user.fill({ Payload: "{}" });
  await user.press("Run trial");
  await user.see("guest", "[aria-label=Outcome] [role=alert]");
  assert.equal((await stored("welcome")).source, source);
  assert.equal((await api.call("extensions.log", { name: "welcome" })).count, 0);
  await user.press("Revert");
  await user.follow("Script");
  await user.see("Hello", ".cm-content");
});

test("parameters are set by level, and a secret is neither shown nor overwritten by its mask", async (t) => {
  const user = await open(t, "/extensions/welcome?tab=parameters");
  await user.press("Edit SYSTEM values");
  await user.fill({ greeting: "Hi", apiKey: "s3cret", loud: "false", copies: "one\n\ntwo\n" });
  await user.audit();
  await user.press("Save");
  await user.see("****");
  await user.press("Edit SYSTEM values");
  await user.fill({ greeting: "Good day" });
  await user.press("Save");
  await user.see("Good day", "[aria-label=SYSTEM]");
  const [{ values }] = await api.call("extensions.settings", "welcome");
  assert.deepEqual(values, { greeting: "Good day", apiKey: "****", loud: false, copies: ["one", "two"] });

  await user.press("Add EVENT values");
  await user.fill({ Organization: "north", greeting: "Hej" });
  await user.press("Save");
  await user.see("Name the event");
  await user.fill({ Event: "gala" });
  await user.press("Save");
  await user.see("north / gala", "[aria-label=EVENT]");
  await user.miss("s3cret");
  await user.audit();
  const greeting = await api.call("greet", "Guest 1", { organization: "north", event: "gala" });
  assert.deepEqual(greeting, { text: "Hej, Guest 1", key: true });
});

test("the log shows new lines as typed, and filters by level", async (t) => {
  const user = await open(t, "/extensions/welcome?tab=log");
  await user.control("Level");
  await api.call("greet", MARKUP, {});
  await user.see(`Greeting ${MARKUP}`, "tbody");
  await user.audit();
  await user.fill({ Level: "error" });
  await user.see("Nothing has been logged");
  await user.follow("Log of all extensions");
  await user.see("welcome", "tbody");
});

test("Tab leaves the editor, and Ctrl+S saves the script of the scope that is open", async (t) => {
  const { source } = await stored("welcome");
  await api.call("extensions.save", "welcome", source, { organization: "south" });
  const user = await open(t, "/extensions/welcome?organization=south");
  await write(user, source.replace("Hello", "Hola"));
  await user.pressWithControl("s");
  await user.see("Saved welcome");
  await user.type("\t");
  await user.until(() => !document.activeElement.closest(".cm-editor"));
  const changed = (await api.call("extensions.list")).filter((extension) => extension.source.includes("Hola"));
  assert.deepEqual(
    changed.map(({ scope }) => scope.organization),
    ["south"],
  );
});

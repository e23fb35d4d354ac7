import assert from "node:assert/strict";
import { test } from "node:test";
import { startConsole } from "./fixture.mjs";

const { api, open } = await startConsole();
const draftOrder = async (remark) =>
  (await api.call("docs.shop__Order.insert", { customer: "guest@example.com", remark })).id;

test("a failed call's timeline shows its hooks and nested writes, and marks the one that threw", async (t) => {
  const { requestId } = await api.fail("docs.shop__Order.submit", await draftOrder("forbidden words"));
  const user = await open(t, "/calls");
  await user.see("docs.shop__Order.insert", ".pane-list");
  await user.toggle("Failed only");
  await user.miss("docs.shop__Order.insert", ".pane-list");
  await user.page.click(".item");
  await user.see(requestId);

  const spans = await user.texts(".timeline li");
  const order = ["docs.shop__Order.submit", "journal.extend.ts", "shop__Journal", "Journal.doctype.ts"];
  assert.match(spans.join(" "), new RegExp(order.join(".*"), "s"));
  for (const span of spans) assert.match(span, /\d (µs|ms|s)$/);
  const throwers = spans.filter((span) => span.includes("threw"));
  assert.equal(throwers.length, 1);
  assert.match(throwers[0], /Journal\.doctype\.ts/);
  await user.miss("forbidden words");
  await user.audit();
});

test("a new call appears by itself, with the extension that it ran and none of its arguments", async (t) => {
  const user = await open(t, "/calls");
  await user.fill({ "Search calls": "greet" });
  await user.see("Nothing matches");
  await api.call("greet", "Guest 17", {});
  await user.see("welcome", ".timeline .extension");
  await user.miss("Guest 17");
});

test("a call that the server no longer keeps says so", async (t) => {
  const user = await open(t, "/calls/unknown");
  await user.see("This call is no longer kept");
  await user.audit();
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { MARKUP, startConsole } from "./fixture.mjs";

const { api, open } = await startConsole();
const runs = async (query = {}) => (await api.call("system.queue.list", query)).runs;

test("a waiting run shows its next attempt, and can be discarded and then retried to success", async (t) => {
  await api.call("ship", null, 2.5 * 3600);
  const user = await open(t, "/queue?tab=waiting");
  await user.see("in 2 hours", "tbody");
  await user.press("Discard");
  await user.audit();
  await user.confirm("Discard");
  await user.see("No runs are waiting");
  await user.follow("Discarded 1");
  await user.press("Retry");
  await user.see("No runs are discarded");
  await eventually(async () => (await runs()).length === 0);
});

test("a failing run appears by itself, with its last error as typed", async (t) => {
  const user = await open(t, "/queue?tab=retrying");
  await user.see("No runs are retrying");
  await api.call("ship", `${MARKUP} ${"long".repeat(60)}`, 0);
  await user.see(MARKUP, "tbody");
  await user.see("deliver", "tbody");
  await user.audit();
  assert.ok((await runs())[0].attempts >= 1);
});

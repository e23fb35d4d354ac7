import assert from "node:assert/strict";
import { readdirSync, readlinkSync } from "node:fs";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { childrenOf, cpuTicks, environment, isAlive } from "./extensions-children.mjs";
import { serveExtensions } from "./extensions-site.mjs";

/** Serves an extension that answers at once or, told to `spin`, stays in native code that nothing interrupts. */
async function serve(t, settings, options = {}) {
  const shop = await serveExtensions({ config: `[extensions]\n${settings}`, ...options });
  t.after(() => shop.stop());
  await shop.save("mixed", "if (spin) new Array(4e9).sort(); return 'served';");
  const answer = () => shop.fire({ spin: false });
  await answer();
  return {
    shop,
    answer,
    children: () => childrenOf(shop.server),
    spin: () => shop.fire({ spin: true }).catch((e) => e),
  };
}

const busyChild = (children) => eventually(() => children().find((pid) => cpuTicks(pid) >= 30));

test("runs reuse warm processes, and never more than the configured number", async (t) => {
  const { answer, children } = await serve(t, "processes = 2");
  await Promise.all(Array.from({ length: 30 }, answer));
  const warm = children();
  assert.ok(warm.length === 1 || warm.length === 2, `${warm.length} processes`);
  for (let run = 0; run < 10; run++) await answer();
  assert.deepEqual(children(), warm);
});

test("a process has none of the server's environment, files or connections", async (t) => {
  const { shop, children } = await serve(t, "processes = 1", { env: { SHOP_MARKER: "present" } });
  const [child] = children();
  assert.match(environment(shop.server.pid), /SHOP_MARKER/);
  assert.doesNotMatch(environment(child), /SHOP_MARKER|PATH=|HOME=/);
  const target = (descriptor) => readlinkSync(`/proc/${child}/fd/${descriptor}`);
  const open = readdirSync(`/proc/${child}/fd`).map(target);
  // Its standard input is its line to the server.
  assert.deepEqual(new Set(open.filter((each) => /^(\/|socket:)/.test(each))), new Set([target(0), "/dev/null"]));
});

test("a process that passes a limit is killed, waited for and replaced", async (t) => {
  const { answer, children, spin } = await serve(t, "processes = 1\nscript_seconds = 1");
  const [first] = children();
  assert.equal((await spin()).kind, "timeout");
  await eventually(() => !children().includes(first));
  assert.equal(await answer(), "served");
  assert.equal(children().length, 1);
});

test("a process that dies in a run fails that call alone", async (t) => {
  const { answer, children, spin } = await serve(t, "processes = 1");
  const outcome = spin();
  process.kill(await busyChild(children), "SIGKILL");
  assert.match((await outcome).kind, /internal|limit/);
  assert.equal(await answer(), "served");
});

test("a process that dies while idle costs no call", async (t) => {
  const { answer, children } = await serve(t, "processes = 1");
  const [idle] = children();
  process.kill(idle, "SIGKILL");
  await eventually(() => !isAlive(idle));
  assert.equal(await answer(), "served");
});

test("idle processes end when the server stops", async (t) => {
  const { shop, children } = await serve(t, "");
  const started = children();
  assert.ok(started.length > 0);
  assert.equal(await shop.stop(), 0);
  await eventually(() => !started.some(isAlive), 5000);
});

test("busy and idle processes end when the server is killed", async (t) => {
  const { shop, answer, children, spin } = await serve(t, "script_seconds = 60\ntotal_seconds = 60");
  spin();
  await busyChild(children);
  await answer();
  const started = children();
  assert.ok(started.length > 1);
  await shop.stop("SIGKILL");
  await eventually(() => !started.some(isAlive), 5000);
});

test("extensions run in child processes of a program that embeds the library", async (t) => {
  const { answer, children } = await serve(t, "", { program: "test-host" });
  assert.equal(await answer(), "served");
  assert.ok(children().length > 0);
});

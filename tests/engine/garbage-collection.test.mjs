// QuickJS collects next at one and a half times what survived, which for 90 MB is above the limit of 128.
/* global Bun */
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";

const FILES = {
  "server-methods.toml": "[limits]\nscript_seconds = 25",
  "apps/shop/methods/index.js": `globalThis.makeCycles = (megabytes) => {
    for (let count = 0; count < megabytes * 10; count++) {
      const cycle = { bytes: new Uint8Array(100_000) };
      cycle.itself = cycle;
    }
    return "made";
  };`,
};

test("calls that make cycles succeed after one that came near the memory limit", async (context) => {
  const server = await openSite(FILES, { context });
  for (let round = 0; round < 3; round++) {
    assert.equal(await server.script(() => [new Uint8Array(90 << 20), {}].length), 2);
    for (let call = 0; call < 60; call++) assert.equal(await server.script(() => globalThis.makeCycles(10)), "made");
  }
});

test("within one call, cycles are collected again once it has waited", async (context) => {
  const server = await openSite(FILES, { context });
  const afterRelease = async () => {
    Array.of(new Uint8Array(90 << 20), {});
    await Bun.sleep(0);
    return globalThis.makeCycles(300);
  };
  const whileHeld = async () => {
    const held = [new Uint8Array(90 << 20), {}];
    for (let step = 0; step < 60; step++) await Bun.sleep(0).then(() => globalThis.makeCycles(5));
    return held.length;
  };
  assert.equal(await server.script(afterRelease), "made");
  assert.equal(await server.script(whileHeld), 2);
});

test("a large cycle that one call leaves does not take the next call's memory", async (context) => {
  const server = await openSite(FILES, { context });
  const leaveLargeCycle = () => {
    const cycle = { bytes: new Uint8Array(90 << 20), after: {} };
    cycle.itself = cycle;
    return "made";
  };
  for (let call = 0; call < 20; call++) assert.equal(await server.script(leaveLargeCycle), "made");
});

// Runtimes are pooled, so whatever one call leaves behind is there when another caller's call begins.
/* global $app, ctx */
import assert from "node:assert/strict";
import { test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { ADMIN, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const server = await openSite(doctypeFiles({ Secret: doctype({ text: { type: "Text" } }) }));
await server.site.addUser("guest@example.com");
const { admin } = server;
const guest = await server.as("guest@example.com");
const repeat = (count, action) => Promise.all(Array.from({ length: count }, (_, index) => action(index)));
const secrets = (text) => admin.docs("Secret").count({ where: [["text", "=", text]] });

test("interleaved calls each keep their own caller across awaits", async () => {
  const callers = [
    [server, null],
    [admin, ADMIN],
    [guest, "guest@example.com"],
  ];
  const observe = async (wait) => {
    const before = $app.user?.email ?? null;
    await new Promise((resolve) => setTimeout(resolve, wait));
    const mayRead = await $app
      .doctype("Secret")
      .count()
      .then(
        () => true,
        () => false,
      );
    return [before, ctx.user?.email ?? null, mayRead];
  };
  await repeat(45, async (index) => {
    const [caller, email] = callers[index % 3];
    assert.deepEqual(await caller.script(observe, index % 7), [email, email, email === ADMIN]);
  });
});

test("changing $app.user changes it for no later call", async () => {
  await repeat(4, () => guest.script(() => Reflect.set($app.user, "email", "changed@example.com")));
  assert.deepEqual(await repeat(8, () => guest.script(() => $app.user.email)), Array(8).fill("guest@example.com"));
});

test("a doctype handle kept from an administrator's call acts as the current caller", async () => {
  const useKept = () => {
    const reused = "kept" in globalThis;
    globalThis.kept ??= $app.doctype("Secret");
    return globalThis.kept.count().then(
      () => "read",
      (error) => (reused ? error.kind : "fresh runtime"),
    );
  };
  await repeat(8, () => admin.script(useKept));
  const outcomes = await repeat(8, () => guest.script(useKept));
  assert.ok(outcomes.includes("forbidden") && !outcomes.includes("read"), String(outcomes));
});

const LEFT_BEHIND = {
  "a timer": () =>
    void setTimeout(
      () =>
        $app
          .doctype("Secret")
          .insert({ text: "stray" })
          .then(() => {}),
      30,
    ),
  "a chain of promises": () => {
    (async () => {
      await new Promise((resolve) => setTimeout(resolve, 30));
      await $app.doctype("Secret").insert({ text: "stray" });
    })();
  },
  "the slower half of a failed Promise.all": () =>
    Promise.all([
      Promise.reject(new Error("Failed")),
      (async () => {
        for (let turn = 0; turn < 5000; turn++) await 0;
        await $app.doctype("Secret").insert({ text: "stray" });
      })(),
    ]),
};

for (const [name, leave] of Object.entries(LEFT_BEHIND)) {
  test(`${name} that outlives its call cannot write in a later caller's transaction`, async () => {
    for (let round = 0; round < 3; round++) {
      await repeat(4, () => guest.script(leave).catch(() => {}));
      await repeat(4, () => admin.script(() => new Promise((resolve) => setTimeout(resolve, 60))));
    }
    await sleep(50);
    assert.equal(await secrets("stray"), 0);
  });
}

test("a call that fails takes no other call's writes with it", async () => {
  const write = async (fail) => {
    await $app.doctype("Secret").insert({ text: fail ? "undone" : "kept" });
    const seen = await $app.doctype("Secret").count().where("text", "=", "undone");
    if (fail) throw new Error("Undo");
    return seen;
  };
  const seen = await repeat(40, (index) => admin.script(write, index % 2 === 0).catch(() => 0));
  assert.deepEqual([seen, await secrets("kept"), await secrets("undone")], [Array(40).fill(0), 20, 0]);
});

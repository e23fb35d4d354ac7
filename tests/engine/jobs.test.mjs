/* global $app, queueJob */
import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { column, openSite, start } from "./running-site.mjs";
import { background, doctype, doctypeFiles } from "./sources.mjs";

const slowJob = background(async ({ name }) => {
  console.log(`<<+${name}>>`);
  await new Promise((resolve) => setTimeout(resolve, 400));
  console.log(`<<-${name}>>`);
});
const files = {
  "server-methods.toml": "[jobs]\nconcurrency = 4\n[limits]\nscript_seconds = 2\njob_seconds = 2",
  ...doctypeFiles({
    Log: doctype({ text: { type: "Text" }, data: { type: "JSON" } }),
    Refused: doctype(
      {},
      {},
      {
        after_insert: async () => {
          await queueJob("record", { text: "from a refused insert" });
          throw new Error("Refused");
        },
      },
    ),
  }),
  "apps/shop/background/mail/record.js": background((data) => $app.doctype("Log").insert({ text: data.text, data })),
  "apps/shop/background/chain.js": background((data) => queueJob("shop.record", data)),
  "apps/shop/background/gated.js": background(async ({ gate }) => {
    await $app.doctype("Log").insert({ text: `passed ${gate}` });
    if (!(await $app.doctype("Log").count().where("text", "=", gate))) throw new Error("The gate is shut");
  }),
  "apps/shop/background/endless.js": background(() => {
    for (;;);
  }),
  "apps/shop/background/slowA.js": slowJob,
  "apps/shop/background/slowB.js": slowJob,
  "apps/shop/background/slowC.js": slowJob,
};
const server = await openSite(files, { program: "test-host" });
const { admin } = server;
const HOUR = 3600;

const queue = (...args) => server.script((...args) => queueJob(...args), ...args);
const logged = (text, caller = admin) => caller.docs("Log").count({ where: [["text", "=", text]] });
const runs = async (caller = admin) => (await caller.call("system.queue.list")).runs;
const drained = (caller) => eventually(async () => (await runs(caller)).length === 0);
const advance = (seconds) => server.call("host.advanceClock", seconds);
const now = async () => Date.parse(await server.call("host.now")) / 1000;
/** The newest run of a job, once it has come to rest after `attempts` attempts. */
const rested = (name, attempts) =>
  eventually(async () => {
    const resting = (run) => run.attempts === attempts && ["retrying", "discarded"].includes(run.state);
    return (await runs()).find((run) => run.name.endsWith(name) && resting(run));
  });

test("a job runs once as the system, with its data, and leaves the queue", async () => {
  const data = { text: "once", nested: [0, null, { nul: "\0é" }] };
  await queue("record", data);
  await drained();
  assert.deepEqual(await column(admin.docs("Log"), "data", { where: [["text", "=", "once"]] }), [data]);
});

test("a job can queue another", async () => {
  await queue("chain", { text: "chained" });
  assert.equal(await eventually(() => logged("chained")), 1);
});

test("an unknown job fails the call that queues it", async () => {
  await assert.rejects(queue("recrod", {}), /recrod/);
});

test("a job vanishes with the call or the nested operation that queued it", async () => {
  await assert.rejects(admin.docs("Refused").insert({}), /Refused/);
  await admin.script(async () => {
    await $app
      .doctype("Refused")
      .insert({})
      .catch(() => {});
    await $app.queueJob("record", { text: "beside it" });
  });
  await drained();
  assert.deepEqual([await logged("from a refused insert"), await logged("beside it")], [0, 1]);
});

test("a delayed job waits for its time", async () => {
  await queue("record", { text: "delayed" }, { delaySeconds: HOUR });
  await advance(HOUR - 60);
  await queue("record", { text: "overtaking" });
  await eventually(() => logged("overtaking"));
  assert.deepEqual([await logged("delayed"), (await runs())[0].state], [0, "waiting"]);
  await advance(60);
  await eventually(() => logged("delayed"));
});

test("a failed attempt is rolled back, and a later one can succeed", async () => {
  await queue("gated", { gate: "east" });
  assert.match((await rested("gated", 1)).lastError, /The gate is shut/);
  assert.equal(await logged("passed east"), 0);
  await admin.docs("Log").insert({ text: "east" });
  await advance(10);
  await drained();
  assert.equal(await logged("passed east"), 1);
});

test("retries start at 2 s and double for 36 h; the run is then discarded, listed, and can be retried", async () => {
  let due = await now();
  await queue("gated", { gate: "west" });
  let run = await rested("gated", 1);
  const end = Date.parse(run.createdAt) / 1000 + 36 * HOUR;
  while (run.state === "retrying") {
    const [next, delay] = [Date.parse(run.nextAttemptAt) / 1000, 2 ** run.attempts];
    // The attempt failed between the time that it was due and now.
    const [earliest, latest] = [Math.min(due + delay, end), (await now()) + delay * 1.25];
    assert.ok(next > earliest - 0.1 && next < latest, `delay ${run.attempts}`);
    due = next;
    await advance(Math.max(0, Math.ceil(due - (await now()))));
    run = await rested("gated", run.attempts + 1);
  }
  assert.ok(Math.abs(due - end) < 0.1, "the last attempt is at 36 h");
  await advance(48 * HOUR);
  assert.deepEqual(await runs(), [{ ...run, state: "discarded", nextAttemptAt: null }]);
  await admin.docs("Log").insert({ text: "west" });
  await admin.call("system.queue.retry", run.id);
  await drained();
  assert.equal(await logged("passed west"), 1);
});

test("no more jobs run at once than the limit, and one name takes at most half", async () => {
  const steps = await server.trace(async () => {
    await server.script(async () => {
      for (const name of "AAAABBBCCC") await queueJob(`slow${name}`, { name });
    });
    await drained();
  });
  const running = { A: 0, B: 0, C: 0 };
  let [mostInAll, mostOfOne] = [0, 0];
  for (const [sign, name] of steps.split(", ")) {
    running[name] += sign === "+" ? 1 : -1;
    mostInAll = Math.max(mostInAll, running.A + running.B + running.C);
    mostOfOne = Math.max(mostOfOne, running[name]);
  }
  assert.deepEqual([steps.split(", ").length, mostInAll, mostOfOne], [20, 4, 2]);
});

test("a job that never ends is stopped, its attempt counts, and it can be discarded", async () => {
  await queue("endless", {});
  const { id } = await rested("endless", 1);
  await admin.call("system.queue.discard", id);
  assert.equal((await runs()).find((run) => run.id === id).state, "discarded");
});

test("only an administrator sees the queue", async () => {
  await assert.rejects(runs(server), { kind: "unauthenticated" });
});

test("jobs that were waiting or running when the server was killed are run after the lease ends", async (context) => {
  const interrupted = background(async () => {
    console.log("halfway");
    await new Promise((resolve) => setTimeout(resolve, 1000));
    await $app.doctype("Log").insert({ text: "finished" });
  });
  const site = { ...files, "apps/shop/background/interrupted.js": interrupted };
  const first = await openSite(site, { context, program: "test-host" });
  await first.script(async () => {
    await queueJob("record", { text: "waited" }, { delaySeconds: 600 });
    await queueJob("interrupted");
  });
  await eventually(() => first.log().includes("halfway"));
  await first.stop("SIGKILL");
  const second = await start(first.site, { context });
  assert.equal((await runs(second.admin)).find(({ name }) => name.endsWith("interrupted")).attempts, 1);
  await second.call("host.advanceClock", HOUR);
  await drained(second.admin);
  assert.deepEqual([await logged("waited", second.admin), await logged("finished", second.admin)], [1, 1]);
});

import assert from "node:assert/strict";
import { test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const edition = (number) => ({ "apps/shop/lib/edition.js": `export const number = ${number};` });
const server = await openSite(
  {
    ...edition(1),
    ...doctypeFiles({ Note: doctype({ text: { type: "Text" } }) }),
    "apps/shop/methods/index.js": `import { number } from "../lib/edition.js";
      export const edition = $method({ params: { wait: $t.int() }, returns: $t.int() }, async (wait) => {
        if (wait) console.log("waiting");
        await new Promise((resolve) => setTimeout(resolve, wait));
        await $app.doctype("Note").insert({ text: String(number) });
        return number;
      });
      export const broken = $method({}, () => undefined.seats);`,
  },
  { args: ["--dev"] },
);
const { admin, site } = server;
const served = (number) => eventually(async () => (await admin.call("edition", 0)) === number);

test("--dev shows an internal error and its place to the caller", async () => {
  const failure = await admin.fail("broken");
  assert.equal(failure.kind, "internal");
  assert.match(JSON.stringify(failure), /seats.*apps\/shop\/methods\/index\.js:8/);
});

test("a change to an imported file is loaded, and a call in flight ends on the old code", async () => {
  const inFlight = admin.call("edition", 2000);
  await eventually(() => server.log().includes("waiting"));
  site.write(edition(2));
  await served(2);
  assert.equal(await inFlight, 1);
});

test("no call is dropped while the site reloads", async () => {
  const before = await admin.docs("Note").count();
  let [answered, reloading] = [0, true];
  const callers = Array.from({ length: 4 }, async () => {
    while (reloading) await admin.call("edition", 0).then(() => answered++);
  });
  for (const number of [3, 4, 5]) {
    site.write(edition(number));
    await eventually(() => admin.docs("Note").count({ where: [["text", "=", String(number)]] }));
  }
  reloading = false;
  await Promise.all(callers);
  assert.equal(await admin.docs("Note").count(), before + answered);
});

test("code that does not load is reported, and the old code goes on until it is mended", async () => {
  site.write(edition(6));
  await served(6);
  site.write(edition("= 7"));
  await eventually(() => /edition\.js:1:\d+/.test(server.log()));
  assert.equal(await admin.call("edition", 0), 6);
  site.write(edition(7));
  await served(7);
});

test("new fields, new apps and removed files take effect", async () => {
  const succeeds = (attempt) =>
    eventually(() =>
      attempt().then(
        () => true,
        () => false,
      ),
    );
  site.write(doctypeFiles({ Note: doctype({ text: { type: "Text" }, stars: { type: "Integer" } }) }));
  await succeeds(() => admin.docs("Note").insert({ stars: 5 }));
  site.write({ "apps/bar/methods/bar.js": "export const pour = $method({}, () => {});" });
  await succeeds(() => admin.call("bar.pour"));
  site.write({ "apps/bar/methods/bar.js": null });
  await succeeds(() => admin.fail("bar.pour"));
  assert.equal(await admin.docs("Note").count({ where: [["stars", "=", 5]] }), 1);
});

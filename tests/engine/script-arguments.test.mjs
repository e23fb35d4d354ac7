// A script API honours each argument that it is given, or throws.
/* global $app, $background, $doctype, $method, $t, Bun */
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { after, test } from "node:test";
import { createSite } from "../support/site.mjs";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, extend, methods } from "./sources.mjs";

const partner = createServer((_, response) => response.end("hello")).listen(0, "127.0.0.1");
await once(partner, "listening");
after(() => partner.close());
const partnerHost = `127.0.0.1:${partner.address().port}`;

const server = await openSite({
  ...doctypeFiles({ Secret: doctype({ text: { type: "Text" } }), Scrap: doctype({ text: { type: "Text" } }) }),
  "server-methods.toml": `[outbound]\nallow_hosts = ["${partnerHost}"]`,
  "apps/shop/methods/index.js": methods({
    needs: () => $method({ access: "public", params: { a: $t.int().optional(false).nullable(false) } }, () => {}),
    takes: () => $method({ access: "public", params: { a: $t.string().email(false).optional(true) } }, () => {}),
  }),
});
const { admin } = server;
const { id } = await admin.docs("Secret").insert({ text: "kept" });

/** The message of what `body` throws. It is given the collection of secrets, and the id of one. */
const complaintOf = (body) =>
  admin.script(
    async (source, id) => {
      try {
        await (0, eval)(source)($app.doctype("Secret"), id);
        return "nothing was thrown";
      } catch (error) {
        return error.message;
      }
    },
    `(${body})`,
    id,
  );

test("only true or no argument waives permissions", async () => {
  const outcomes = await server.script(async (id) => {
    const secrets = $app.doctype("Secret");
    const outcomes = [];
    for (const args of [[], [true], [false], [undefined], [null], [1], ["true"], [{}]]) {
      const ways = [secrets.bypass(...args).get(id), secrets.get(id).bypass(...args), secrets.count().bypass(...args)];
      const settled = await Promise.allSettled(ways);
      outcomes.push([...new Set(settled.map(({ reason }) => reason?.kind ?? "read"))].join());
    }
    return outcomes;
  }, id);
  assert.deepEqual(outcomes, ["read", "read", ...Array(6).fill("unauthenticated")]);
});

test("bypass(false) takes back no earlier bypass", async () => {
  const doc = await server.script((id) => $app.doctype("Secret").bypass().bypass(false).get(id).bypass(false), id);
  assert.equal(doc.text, "kept");
});

test("only true or no argument lets a bulk write go without a where", async () => {
  await admin.docs("Scrap").insert({});
  for (const write of [
    () => $app.doctype("Scrap").delete().all(false),
    () => $app.doctype("Scrap").delete().all(undefined),
    () => $app.doctype("Scrap").update().all().all(false).set({ text: "x" }),
  ]) {
    await assert.rejects(admin.script(write), { kind: "validation", message: /\.all\(\)/ });
  }
  assert.equal(await admin.script(() => $app.doctype("Scrap").delete().all(true)), 1);
});

for (const [call, message] of [
  [(docs, id) => docs.get(id, { fields: ["id"] }), /too many arguments for get\(id\)/],
  [(docs) => docs.insert({}, {}), /insert\(doc\)/],
  [(docs) => docs.delete("none", { force: true }), /delete\(id\)/],
  [(docs, id) => docs.submit(id, true), /submit\(id\)/],
  [(docs, id) => docs.cancel(id, "why"), /cancel\(id\)/],
  [(docs) => docs.count({ text: "x" }), /\.where\(\)/],
  [(docs, id) => docs.update(id, {}, { ifUpdated: "x" }), /no "ifUpdated"/],
  [(docs, id) => docs.update(id, {}, { ifUpdatedAt: 5 }), /string or a Date/],
  [(docs, id) => docs.update(id, {}, "2030-01-01T00:00:00Z"), /options are/],
  [(docs, id) => docs.update(id, {}, {}, {}), /update\(id, patch, options\)/],
  [(docs) => docs.count().limit(1), /no \.limit/],
  [(docs) => docs.count().page(1), /no \.page/],
  [(docs) => docs.count().sort("text"), /no \.sort/],
  [(docs) => docs.delete().where("text", "=", "x").fields("text"), /belongs to select/],
  [(docs) => docs.update().where("text", "=", "x").set(5), /an object/],
  [(docs) => docs.select().where("text", "IN", ["a"], ["b"]), /\.where\(field/],
  [(docs) => docs.select().limit(10, 20), /\.limit\(number\)/],
  [() => $app.doctype("Secret", { bypass: true }), /doctype\(name\)/],
  [() => $t.string({ max: 3 }), /\$t\.string\(\)/],
  [() => $t.array($t.int(), { max: 3 }), /\$t\.array/],
  [() => $t.int().min(1, 5), /\.min\(bound\)/],
  [() => $t.int().optional(5), /true, false or nothing/],
  [() => $method({ readOnly: "false" }, () => {}), /readOnly must be true or false/],
  [() => $method({ retry: "no" }, () => {}), /retry must be/],
  [() => $method({ stream: false }, function* () {}), /stream: false/],
  [() => $doctype({}).on("before_save", () => {}, { once: true }), /\.on\(event, handler\)/],
  [() => $background(() => {}, { retries: 1 }), /\$background\(job\)/],
  [() => Bun.password.hash("secret", "bcrypt"), /algorithm: "bcrypt"/],
  [() => Bun.password.hash("secret", { timeCost: 9 }), /timeCost: 9/],
  [() => Bun.password.verify("secret", "", "bcrypt"), /only Argon2/],
  [() => new Response("", { statsu: 404 }), /no "statsu".*status/],
  [() => Response.json({}, 404), /must be an object/],
  [() => new TextDecoder("latin1"), /only UTF-8/],
  [() => new TextEncoder("utf-16le"), /only UTF-8/],
  [() => new TextDecoder("utf-8", { fatal: true }).decode(new Uint8Array([255])), /not valid UTF-8/],
  [() => new ServerMethodException("Taken", "conflict"), /kind, details/],
  [() => new ServerMethodException("Taken", { status: 409 }), /no option "status"/],
]) {
  test(`refused: ${String(call).split("=> ").slice(1).join("=> ")}`, async () => {
    assert.match(await complaintOf(call), message);
  });
}

test("fetch takes the options that ask for what it does, and refuses the others", async () => {
  const get = (init) =>
    admin.script(
      (url, init) => fetch(url, init).then((response) => response.text(), String),
      `http://${partnerHost}/`,
      init,
    );
  assert.equal(await get({ redirect: "follow", cache: "no-store", credentials: "omit", signal: null }), "hello");
  assert.match(await get({ redirect: "manual" }), /redirect, except as "follow"/);
  assert.match(await get({ header: {} }), /no "header".*headers/);
});

test("optional, nullable and email follow their flag", async () => {
  assert.equal((await server.fail("needs")).kind, "validation");
  assert.equal((await server.fail("needs", null)).kind, "validation");
  await server.call("takes");
  await server.call("takes", "no address");
});

test("a route's and a middleware's stray arguments stop start-up", async () => {
  const site = await createSite({
    "apps/shop/scripts/a.extend.js": extend(({ bxo }) => bxo.get("/a", () => {}, { readOnly: "false" })),
    "apps/shop/scripts/b.extend.js": extend(({ bxo }) => bxo.use(String, String)),
  });
  const { stderr } = await site.run("check");
  assert.match(stderr, /a\.extend\.js.*readOnly must be true or false/);
  assert.match(stderr, /b\.extend\.js.*too many arguments for bxo\.use/);
});

test("our functions still serve as callbacks, and take options that change nothing", async () => {
  const results = await admin.script(
    async (id, url) => {
      const secrets = $app.doctype("Secret");
      const [doc] = await Promise.all([id].map(secrets.get, secrets));
      const [hash] = await Promise.all(["secret"].map(Bun.password.hash));
      const [response] = await Promise.all([url].map(fetch));
      const named = await Bun.password.hash("secret", "argon2id");
      const copy = new Response("copy", new Response("", { status: 201, statusText: "Made" }));
      [setTimeout(String, 5)].forEach(clearTimeout);
      return [
        (await secrets.update(id, {}, { ifUpdatedAt: new Date(doc.updated_at) })).text,
        await Bun.password.verify("secret", hash),
        await Bun.password.verify("secret", named, "argon2id"),
        await response.text(),
        copy.status,
        Array.from({ length: 2 }, crypto.randomUUID).length,
        new TextDecoder("UTF-8").decode(new TextEncoder().encode("é")),
      ];
    },
    id,
    `http://${partnerHost}/`,
  );
  assert.deepEqual(results, ["kept", true, true, "hello", 201, 2, "é"]);
});

test("a decoder joins the characters that a stream splits, as Node's does", async () => {
  const decodeByteWise = () => {
    const decoder = new TextDecoder("utf-8", { ignoreBOM: false, fatal: true });
    const bytes = [...new TextEncoder().encode("\uFEFFaé€🌍\uFFFD\uFEFF")];
    return [...bytes.map((byte) => decoder.decode(new Uint8Array([byte]), { stream: true })), decoder.decode()];
  };
  assert.deepEqual(await server.script(decodeByteWise), decodeByteWise());
});

/* global $app, $zodula, $method, $t, Bun */
import assert from "node:assert/strict";
import { test } from "node:test";
import { ADMIN, openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, methods } from "./sources.mjs";

const TYPED = `import { withTax } from "../lib/tax";
import type { Price } from "../lib/tax.ts";

interface Unused {
  lines: number;
}
enum Rate { Standard = 25 }

export const gross = $method(
  { access: "public", params: { net: $t.int() }, returns: $t.double() },
  async (net: Price) => withTax(Rate.Standard)(net),
);
export const broken = $method({ access: "public" }, () => {
  (undefined as any).confidential;
});
`;

const files = {
  ...doctypeFiles({ Note: doctype({ text: { type: "Text" } }) }),
  "apps/shop/lib/tax.ts": `export type Price = number;
    export const withTax = (rate: number) => (net: Price) => net * (1 + rate / 100);`,
  "apps/shop/methods/till/prices.ts": TYPED.replaceAll("../lib", "../../lib"),
  "apps/shop/methods/till/index.js": methods({ open: () => $method({ access: "public" }, () => "ignored") }),
  "apps/shop/methods/index.js": methods({
    // The least specific overload comes first, so that the order of the array cannot be what decides.
    pick: () =>
      Object.entries({
        rest: { values: $t.rest($t.int()) },
        any: { value: $t.any() },
        double: { value: $t.double() },
        int: { value: $t.int() },
        pair: { a: $t.int(), b: $t.int() },
      }).map(([name, params]) => $method({ access: "public", params, returns: $t.string() }, () => name)),
    forUsers: () => $method({ returns: $t.string() }, () => $app.user.email),
    forStaff: () => $method({ access: ["Clerk", "Manager"], params: { till: $t.int() } }, () => {}),
    peek: () => $method({ readOnly: true, returns: $t.int() }, () => $app.doctype("Note").count()),
    sneak: () => $method({ readOnly: true }, () => $app.doctype("Note").insert({ text: "sneaked" })),
  }),
};
const server = await openSite(files, { program: "test-host" });
await server.site.addUser("clerk@example.com", ["Clerk"]);
await server.site.addUser("guest@example.com");
const [clerk, guest] = [await server.as("clerk@example.com"), await server.as("guest@example.com")];

test("a TypeScript method is named by its path, and has imports, enums and closures", async () => {
  assert.equal(await server.call("till.prices.gross", 8), 10);
});

test("an index file adds no name, and a void method drops what it returns", async () => {
  assert.equal(await server.call("till.open"), null);
});

test("arity chooses the overload, then the most specific match", async () => {
  const chosen = await Promise.all(
    [[1], [1.5], ["1"], [1, 2], [1, 2, 3], []].map((args) => server.call("pick", ...args)),
  );
  assert.deepEqual(chosen, ["int", "double", "any", "pair", "rest", "rest"]);
  await assert.rejects(server.call("pick", 1, "2"), { kind: "validation" });
});

test("the names of named parameters choose the overload", async () => {
  assert.equal((await server.send({ jsonrpc: "2.0", id: 1, method: "pick", params: { b: 1, a: 2 } })).result, "pair");
});

test("Rust functions with one name are overloads", async () => {
  const chosen = await Promise.all([1, 1.5, "1"].map((value) => server.call("host.describe", value)));
  assert.deepEqual(chosen, ["int", "double", "string"]);
});

test("a Rust u64 comes back exact, and refuses what it cannot hold", async () => {
  assert.equal(await server.call("host.echoBig", "12815844532926915242"), "12815844532926915242");
  for (const value of ["-1", "18446744073709551616", 1]) {
    await assert.rejects(server.call("host.echoBig", value), { kind: "validation" });
  }
});

test("a Rust method is given its caller, who cannot be passed as an argument", async () => {
  assert.deepEqual([await server.call("host.whoami"), await server.admin.call("host.whoami")], [null, ADMIN]);
  await assert.rejects(server.call("host.whoami", ADMIN), { kind: "validation" });
});

test("a method is for signed-in users unless it says otherwise", async () => {
  await assert.rejects(server.call("forUsers"), { kind: "unauthenticated" });
  assert.equal(await guest.call("forUsers"), "guest@example.com");
});

test("a list of roles admits any of them and System Admin, and is checked before the arguments", async () => {
  for (const caller of [clerk, server.admin]) assert.equal(await caller.call("forStaff", 1), null);
  await assert.rejects(server.call("forStaff", "wrong"), { kind: "unauthenticated" });
  await assert.rejects(guest.call("forStaff", "wrong"), { kind: "forbidden", code: -32003 });
});

test("a write in a read-only method fails, and stores nothing", async () => {
  await server.admin.fail("sneak");
  assert.equal(await server.admin.call("peek"), 0);
  assert.equal(await server.admin.docs("Note").count(), 0);
});

for (const thrown of ['new Error("Sold out")', '"Sold out"', 'new (class SoldOut extends Error {})("Sold out")']) {
  test(`throw ${thrown} reaches the caller as an application error`, async () => {
    const { kind, message } = await server.fail("script.run", `async () => { await 0; throw ${thrown}; }`, []);
    assert.deepEqual([kind, message], ["application", "Sold out"]);
  });
}

test("a script can throw an exception with a kind and details", async () => {
  const attempt = server.script(() => {
    throw new ServerMethodException("Taken", { kind: "conflict", details: { seat: 4 } });
  });
  await assert.rejects(attempt, { kind: "conflict", code: -32005, message: /Taken/, details: { seat: 4 } });
});

test("a TypeError is internal: the caller gets the request id, and the log the line as written", async () => {
  const failure = await server.fail("till.prices.broken");
  assert.equal(failure.kind, "internal");
  assert.doesNotMatch(JSON.stringify(failure), /confidential|prices\.ts/);
  const log = await server.settledLog();
  assert.ok(log.includes(failure.requestId));
  assert.match(log, /confidential[^]*apps\/shop\/methods\/till\/prices\.ts:14\b/);
});

test("a rejection that nothing handles fails the call", async () => {
  await assert.rejects(
    server.script(() => void Promise.reject(new Error("Unheard"))),
    /Unheard/,
  );
});

test("a ReferenceError is internal", async () => {
  await assert.rejects(server.script("() => undeclared"), { kind: "internal" });
});

test("scripts have no files, processes or environment", async () => {
  const present = (names) => names.filter((name) => name in globalThis);
  assert.deepEqual(await server.script(present, ["process", "require", "std", "os", "Deno", "JSON"]), ["JSON"]);
  assert.equal(
    await server.script(() =>
      import("fs").then(
        () => "loaded",
        () => "refused",
      ),
    ),
    "refused",
  );
});

test("$zodula is $app, which knows the caller and their roles", async () => {
  const describe = () => [$zodula === $app, $app.user?.email ?? null, $app.roles];
  assert.deepEqual(await clerk.script(describe), [true, "clerk@example.com", ["/Clerk"]]);
  assert.deepEqual(await server.script(describe), [true, null, []]);
});

test("timers fire in order of their delay, unless cleared", async () => {
  const fired = await server.script(async () => {
    const order = [];
    setTimeout(() => order.push("late"), 150);
    setTimeout(() => order.push("early"), 0);
    clearTimeout(setTimeout(() => order.push("cleared"), 10));
    await new Promise((resolve) => setTimeout(resolve, 300));
    return order;
  });
  assert.deepEqual(fired, ["early", "late"]);
});

test("crypto.randomUUID gives a new UUID each time", async () => {
  const [first, second] = await server.script(() => [crypto.randomUUID(), crypto.randomUUID()]);
  assert.match(first, /^[\da-f]{8}-[\da-f]{4}-4[\da-f]{3}-[\da-f]{4}-[\da-f]{12}$/);
  assert.notEqual(first, second);
});

test("Bun.password hashes with argon2, and verifies", async () => {
  const outcome = await server.script(async () => {
    const hash = await Bun.password.hash("open sesame");
    return [hash.slice(0, 7), await Bun.password.verify("open sesame", hash), await Bun.password.verify("no", hash)];
  });
  assert.deepEqual(outcome, ["$argon2", true, false]);
});

test("console writes objects to the log, even cyclic ones", async () => {
  await server.script(() => {
    const cycle = {};
    cycle.self = cycle;
    console.warn("seat map", { row: "F12" }, cycle, 5n);
  });
  assert.match(await server.settledLog(), /seat map.*F12/);
});

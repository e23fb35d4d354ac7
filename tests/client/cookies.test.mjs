// Made-up names, because Chromium treats 127.0.0.1 as secure, and sends it the headers that plain HTTP lacks.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { launchChromium } from "../support/browser.mjs";
import { createSite, PASSWORD } from "../support/site.mjs";

const USER = "user@example.com";
const COOKIE = "server_methods_session";

async function serve() {
  const site = await createSite({
    "public/index.html": "<!doctype html><title>Home</title><body>",
    "apps/shop/scripts/me.extend.js": `export default $extend(({ bxo }) => {
      bxo.get("/me", ({ user }) => user?.email ?? "nobody");
    });`,
  });
  await site.addUser(USER);
  const server = await site.serve();
  after(() => server.stop("SIGKILL"));
  return { ...server, at: (host) => server.url.replace("127.0.0.1", host) };
}

const first = await serve();
const second = await serve();
const SHOP = first.at("shop.test");
const NEIGHBOUR = second.at("shop.test");
const ELSEWHERE = second.at("elsewhere.test");
const browser = await launchChromium(["--host-resolver-rules=MAP *.test 127.0.0.1", "--no-proxy-server"]);
after(() => browser.close());

async function visitor(t) {
  const context = await browser.createBrowserContext();
  t.after(() => context.close());
  const page = await context.newPage();
  const text = () => page.$eval("body", (body) => body.innerText.trim());

  async function call(origin, method, ...params) {
    await page.goto(origin);
    const body = JSON.stringify({ jsonrpc: "2.0", id: 1, method, params });
    const init = { method: "POST", headers: { "content-type": "application/json" }, body };
    const reply = await page.evaluate(async (init) => (await fetch("/rpc", init)).json(), init);
    assert.equal(reply.error, undefined);
    return reply.result;
  }

  async function emailAt(origin) {
    return (await call(origin, "auth.me"))?.email ?? "nobody";
  }

  return {
    signIn: (origin) => call(origin, "auth.login", USER, PASSWORD),
    signOut: (origin) => call(origin, "auth.logout"),
    emails: async () => [await emailAt(SHOP), await emailAt(NEIGHBOUR)],
    /** Holds the shop's token in the shared cookie alone. */
    async keepSharedCookie() {
      const { token } = await first.as(USER);
      await context.setCookie({ name: COOKIE, value: token, domain: "shop.test", httpOnly: true, sameSite: "Lax" });
    },
    async typeAddress() {
      await page.goto(`${SHOP}/me`);
      return text();
    },
    async followLink(origin, rel = "") {
      await page.goto(origin);
      await page.$eval("body", (body, html) => (body.innerHTML = html), `<a href="${SHOP}/me" rel="${rel}">Go</a>`);
      await Promise.all([page.waitForNavigation(), page.click("a")]);
      return text();
    },
  };
}

test("over plain HTTP, a link from another origin is anonymous, and the site's own is not", async (t) => {
  const user = await visitor(t);
  await user.signIn(SHOP);
  assert.equal(await user.followLink(ELSEWHERE), "nobody");
  assert.equal(await user.followLink(ELSEWHERE, "noreferrer"), "nobody");
  assert.equal(await user.followLink(NEIGHBOUR), "nobody");
  assert.equal(await user.followLink(SHOP), USER);
  assert.equal(await user.followLink(SHOP, "noreferrer"), USER);
  assert.equal(await user.typeAddress(), USER);
});

test("a SameSite=Lax cookie does not count on a link from another site either", async (t) => {
  const user = await visitor(t);
  await user.keepSharedCookie();
  assert.equal(await user.followLink(ELSEWHERE), "nobody");
  assert.equal(await user.followLink(SHOP), USER);
});

for (const [leaving, expected] of [
  [SHOP, ["nobody", USER]],
  [NEIGHBOUR, [USER, "nobody"]],
]) {
  test(`two sites on one host stay signed in, and signing out leaves ${expected.join(" and ")}`, async (t) => {
    const user = await visitor(t);
    await user.signIn(SHOP);
    await user.signIn(NEIGHBOUR);
    assert.deepEqual(await user.emails(), [USER, USER]);
    await user.signOut(leaving);
    assert.deepEqual(await user.emails(), expected);
    await user.signIn(leaving);
    assert.deepEqual(await user.emails(), [USER, USER]);
  });
}

test("a token in the shared cookie alone outlives a neighbour's sign-in and sign-out", async (t) => {
  const user = await visitor(t);
  await user.keepSharedCookie();
  await user.signIn(NEIGHBOUR);
  assert.deepEqual(await user.emails(), [USER, USER]);
  await user.signOut(NEIGHBOUR);
  assert.deepEqual(await user.emails(), [USER, "nobody"]);
  await user.signOut(SHOP);
  assert.deepEqual(await user.emails(), ["nobody", "nobody"]);
});

/* global changes */
import assert from "node:assert/strict";
import { eventually } from "../../support/rpc.mjs";
import { PASSWORD } from "../../support/site.mjs";
import { CLERK, GUEST } from "../lab.mjs";

export default function signIn({ test, run, tap, server, transport }) {
  const login = (email) => run((...args) => ServerMethods.auth.login(...args), email, PASSWORD);
  const logout = () => run(() => ServerMethods.auth.logout());
  const identity = () =>
    run(async () => [await ServerMethods.whoami().catch((exception) => exception.kind), typeof ServerMethods.till]);

  test("signing in and out changes the very next call, and the stubs", async (context) => {
    context.after(logout);
    assert.deepEqual(await identity(), ["unauthenticated", "undefined"]);
    await login(CLERK);
    assert.deepEqual(await identity(), [CLERK, "function"]);
    assert.equal(tap.messages.at(-1).transport, transport);
    await login(GUEST);
    assert.deepEqual(await identity(), [GUEST, "undefined"]);
    await logout();
    assert.deepEqual(await identity(), ["unauthenticated", "undefined"]);
  });

  test("signing in or out in another tab takes effect here", async (context) => {
    context.after(logout);
    const inOtherTab = (method, ...args) =>
      run(
        async (method, args) => {
          const frame = Object.assign(document.createElement("iframe"), { src: location.href });
          await new Promise((resolve) => (document.body.appendChild(frame).onload = resolve));
          await frame.contentWindow.ServerMethods.auth[method](...args);
        },
        method,
        args,
      );
    await login(GUEST);
    assert.equal((await identity())[0], GUEST);
    await inOtherTab("login", CLERK, PASSWORD);
    await eventually(async () => (await identity())[0] === CLERK, 5000);
    await inOtherTab("logout");
    assert.equal((await identity())[0], "unauthenticated");
  });

  test("a page of a listed origin signs in by token", async () => {
    const { token } = await server.as(CLERK);
    const seen = await run(
      async (options) => {
        const client = await (await import("/package/index.js")).createClient(options);
        return [await client.whoami(), client.till.sync(), (await client.streams.count(1).next()).value];
      },
      { url: server.url, token, transport },
    );
    assert.deepEqual(seen, [CLERK, 100, 0]);
  });

  test("watch leaves out what this caller may not read", async (context) => {
    context.after(logout);
    const clerk = await server.as(CLERK);
    await login(GUEST);
    await run(() => (globalThis.changes = ServerMethods.docs.lab__Diary.watch()).ready);
    await clerk.call("docs.lab__Diary.insert", { text: "the clerk's" });
    const text = await run(async () => {
      await ServerMethods.docs.lab__Diary.insert({ text: "the guest's" });
      return (await changes.next()).value.doc.text;
    });
    assert.equal(text, "the guest's");
  });
}

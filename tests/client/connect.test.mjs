import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, beforeEach, test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { createSite, listen } from "../support/site.mjs";
import { CLERK, GUEST, serveLabWithUsers, TRANSPORTS } from "./lab.mjs";
import { clientFor, connect, createClient, pageClientFor, ServerMethodException, ServerMethods } from "./package.mjs";
import { Tap } from "./tap.mjs";

const { server } = await serveLabWithUsers();
const [clerk, guest] = [await server.as(CLERK), await server.as(GUEST)];
const tap = await Tap.start(server.url);
const { url } = tap;
beforeEach(() => tap.reset());
after(() => {
  tap.close();
  return server.stop("SIGKILL");
});

test("a failed connect() leaves a fresh try, and two at once give one instance", async (context) => {
  const handler = (ServerMethods.onCallServerError = context.mock.fn());
  await assert.rejects(connect({ url, wasm: new Uint8Array([1, 2, 3]) }), ServerMethodException);
  await assert.rejects(connect({ url: `${url}/elsewhere` }), { kind: "transport", status: 404 });
  tap.reset();
  const wasm = readFileSync(new URL("../../client/dist/client.wasm", import.meta.url));
  const both = await Promise.all([connect({ url, wasm, transport: "http" }), connect({ url, transport: "http" })]);
  assert.ok(both.every((client) => client === ServerMethods));
  assert.deepEqual(
    tap.requests.map((request) => request.path),
    ["/server-methods/manifest"],
  );
  await assert.rejects(ServerMethods.refuse("no"));
  assert.equal(handler.mock.callCount(), 1, "a handler that was set before connect() stays");
});

test("connect() keeps its connection until an option changes", async (context) => {
  context.after(() => ServerMethods.$close());
  await connect({ url, token: clerk.token, headers: { "x-app": "a" } });
  const pending = ServerMethods.sleep(100);
  await connect();
  await connect({ url, headers: { "x-app": "a" } });
  assert.deepEqual([await pending, await ServerMethods.till()], [100, 100]);
  await connect({ url, token: guest.token });
  assert.deepEqual([await ServerMethods.whoami(), ServerMethods.till], [GUEST, undefined]);
});

test("outside a browser `auto` opens no socket, which would keep the process alive", async (context) => {
  const client = await clientFor(context, { url });
  await client.sleep(200);
  assert.deepEqual([client.$transport(), tap.sockets.size], ["http", 0]);
});

test("wrong options are refused by name", async () => {
  await assert.rejects(createClient(), /url/);
  await assert.rejects(createClient({ url, transport: "pigeon" }), /transport/);
  await assert.rejects(createClient({ url, timeout: "soon" }), /timeout/);
});

test("clients are independent of one another", async (context) => {
  const [first, second] = await Promise.all([clerk, guest].map(({ token }) => clientFor(context, { url, token })));
  first.onCallServerError = context.mock.fn();
  assert.deepEqual(await Promise.all([first.whoami(), second.whoami()]), [CLERK, GUEST]);
  await assert.rejects(second.refuse("no"), ServerMethodException);
  assert.equal(first.onCallServerError.mock.callCount(), 0);
});

test("the blocking form says that it is not available in Node", async (context) => {
  const client = await clientFor(context, { url });
  assert.throws(() => client.add.sync(1, 2), { isException: true, message: /XMLHttpRequest/ });
  assert.equal(await client.add(1, 2), 3);
});

test("where there is no alert, the built-in handlers write to console.error", async (context) => {
  const client = await clientFor(context, { url });
  const logged = context.mock.method(console, "error", () => {}).mock;
  client.add(1, () => {});
  client.refuse("Sold out", () => {});
  await eventually(() => logged.callCount() === 2);
  assert.match(logged.calls.map((call) => call.arguments).join("\n"), /invalid number of arguments\n.*Sold out/);
});

test("`headers` go with each request, and keep `auto` on HTTP", async (context) => {
  let serial = 0;
  const fixed = await pageClientFor(context, { url, headers: { "x-trace": "fixed" } });
  const counting = await pageClientFor(context, { url, headers: () => ({ "x-trace": String(serial) }) });
  await fixed.nothing();
  for (serial = 1; serial < 3; serial++) await counting.nothing();
  assert.deepEqual(
    tap.messages.map((message) => message.headers["x-trace"]),
    ["fixed", "1", "2"],
  );
  assert.equal(tap.sockets.size, 0);
});

test("a `headers` function that throws fails its call and no later one", async (context) => {
  const headers = context.mock.fn(() => ({}));
  const client = await clientFor(context, { url, headers });
  headers.mock.mockImplementationOnce(() => assert.fail("No trace id"));
  await assert.rejects(client.add(1, 2), /No trace id/);
  assert.equal(await client.add(1, 2), 3);
});

test("an argument whose getter throws fails its call and no later one", async (context) => {
  const client = await clientFor(context, { url });
  const value = Object.defineProperty({}, "a", { enumerable: true, get: () => assert.fail("Unreadable") });
  // Often enough to use up wasm's stack, if the throw left frames on it.
  for (let round = 0; round < 5000; round++) await assert.rejects(async () => client.echo([[value]]));
  assert.equal(await client.add(1, 2), 3);
});

test("a 200 that is not JSON-RPC is `transport`", async (context) => {
  const client = await clientFor(context, { url, transport: "http" });
  for (const body of ["<h1>Sign in to this network</h1>", "null", "[]", "{}", '{"error":"no"}']) {
    tap.answer = { status: 200, body };
    await assert.rejects(client.add.with({ timeout: 5000 })(1, 2), { kind: "transport" }, body);
  }
});

test("`auto` falls back to HTTP when the socket is lost, and returns to it", async (context) => {
  const client = await pageClientFor(context, { url });
  for (const transport of ["websocket", "http", "websocket"]) {
    tap.refuseSockets = transport === "http";
    if (tap.refuseSockets) tap.cut();
    await eventually(() => client.$transport() === transport);
    assert.equal(await client.sleep(0), 0);
    assert.equal(tap.messages.at(-1).transport, transport);
  }
});

test("a socket that the browser refuses to make fails its calls, or leaves them to HTTP", async (context) => {
  const { WebSocket } = globalThis;
  context.after(() => (globalThis.WebSocket = WebSocket));
  globalThis.WebSocket = function () {
    throw new Error("Insecure");
  };
  const insisting = await clientFor(context, { url, transport: "websocket" });
  await assert.rejects(insisting.add(1, 2), { kind: "transport", message: /Insecure.*nothing was sent/ });
  const auto = await pageClientFor(context, { url });
  assert.deepEqual([await auto.add(1, 2), (await auto.streams.count(1).next()).value], [3, 0]);
});

test("Rust methods, overloads and streams are called like any other", async (context) => {
  const host = await listen("test-host", ["serve", (await createSite()).folder, "--listen", "127.0.0.1:0"]);
  context.after(() => host.stop("SIGKILL"));
  const { host: methods } = await clientFor(context, { url: host.url });
  assert.equal(await methods.echoBig(12815844532926915242n), 12815844532926915242n);
  await assert.rejects(methods.echoBig(-1n), { kind: "validation" });
  await assert.rejects(methods.panic(), { kind: "internal" });
  assert.deepEqual(await Promise.all([1, 1.5, "a"].map((value) => methods.describe(value))), [
    "int",
    "double",
    "string",
  ]);
  assert.ok((await methods.now()) instanceof Date);
  const items = [];
  for await (const item of methods.count(3)) items.push(item);
  assert.deepEqual(items, [0, 1, 2]);
});

for (const transport of TRANSPORTS) {
  test(`$setToken() changes the caller and the stubs, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url, transport, token: guest.token });
    assert.deepEqual([await client.whoami(), client.till], [GUEST, undefined]);
    await client.$setToken(clerk.token);
    assert.deepEqual([await client.whoami(), await client.till()], [CLERK, 100]);
    await client.$setToken(null);
    await assert.rejects(client.whoami(), { kind: "unauthenticated" });
  });

  test(`a revoked token fails the very next call, by ${transport}`, async (context) => {
    const user = await server.as(GUEST);
    const client = await clientFor(context, { url, transport, token: user.token });
    assert.equal(await client.whoami(), GUEST);
    await user.call("auth.logout");
    await assert.rejects(client.whoami(), { kind: "unauthenticated" });
  });

  test(`onCall observes each call and its end, by ${transport}`, async (context) => {
    const seen = [];
    const onCall = (call) => (end) => seen.push([call.method, call.arguments, end.exception?.kind, end.duration >= 0]);
    const client = await clientFor(context, { url, transport, onCall });
    await client.add(1, 2);
    await assert.rejects(client.add("1"));
    await assert.rejects(client.refuse("no"));
    assert.deepEqual(seen, [
      ["add", [1, 2], undefined, true],
      ["add", ["1"], "validation", true],
      ["refuse", ["no"], "application", true],
    ]);
  });

  test(`the client's timeout holds for each call unless with() lifts it, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url, transport, timeout: 1000 });
    const calls = [
      client.sleep(1500).catch((exception) => exception.kind),
      client.sleep.with({ timeout: 30_000 })(1500),
    ];
    assert.deepEqual(await Promise.all(calls), ["timeout", 1500]);
  });

  test(`a stream outlasts the client's timeout, but not one of its own, by ${transport}`, async (context) => {
    const { docs } = await clientFor(context, { url, transport, timeout: 1000 });
    const changes = docs.lab__Note.watch();
    await assert.rejects(docs.lab__Note.watch.with({ timeout: 1200 })().next(), { kind: "timeout" });
    const { id } = await server.call("docs.lab__Note.insert", { topic: "late" });
    assert.equal((await changes.next()).value.id, id);
  });

  test(`a watch follows $setToken(), by ${transport}`, async (context) => {
    const client = await clientFor(context, { url, transport, token: guest.token });
    const changes = client.docs.lab__Diary.watch();
    await changes.ready;
    await client.$setToken(clerk.token);
    await guest.call("docs.lab__Diary.insert", { text: "the guest's" });
    assert.equal((await changes.next()).value.type, "missed");
    await clerk.call("docs.lab__Diary.insert", { text: "the clerk's" });
    assert.equal((await changes.next()).value.doc.text, "the clerk's");
  });

  test(`a call is not repeated as another caller, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url, transport, token: guest.token });
    const id = await server.call("counter.create");
    tap.repliesToLose = 1;
    const call = client.counter.addSlowly(id, 5);
    await eventually(() => tap.calls.length > 0);
    await Promise.allSettled([call, client.$setToken(clerk.token)]);
    assert.equal(await server.call("counter.read", id), 5);
  });

  test(`$close() cancels what is under way and what follows, by ${transport}`, async () => {
    const client = await createClient({ url, transport });
    const changes = client.docs.lab__Note.watch();
    await changes.ready;
    const pending = [client.sleep(2000), changes.next()];
    client.$close();
    await Promise.all([...pending, client.add(1, 2)].map((call) => assert.rejects(call, { kind: "cancelled" })));
    await eventually(() => tap.sockets.size === 0);
  });
}

// The server's side of the WebSocket, spoken to without our client.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { PASSWORD } from "../support/site.mjs";
import { CLERK, endlessStream, GUEST, serveLabWithUsers } from "./lab.mjs";
import { openSocket } from "./raw-socket.mjs";

const LISTED = "https://app.example.com";
const { server } = await serveLabWithUsers({}, { env: { SERVER_METHODS_HTTP_CORS_ORIGINS: LISTED } });
after(() => server.stop("SIGKILL"));

const request = (id, method, ...params) => ({ jsonrpc: "2.0", id, method, params });

test("a page of another origin cannot open a socket", async (context) => {
  const { port } = new URL(server.url);
  for (const origin of ["https://other.example.com", "null", `${LISTED}.example.org`, `http://127.0.0.1:${port - 1}`]) {
    await assert.rejects(openSocket(context, server, { origin }), /403/, origin);
  }
});

test("the cookie counts from the server's own origin, and not from a listed one", async (context) => {
  const login = await server.post(JSON.stringify(request(1, "auth.login", GUEST, PASSWORD)));
  const headers = { cookie: login.headers.get("set-cookie").split(";")[0] };
  const whoami = async (origin) => (await openSocket(context, server, { origin, headers })).call("whoami");
  assert.deepEqual([await whoami(server.url), await whoami(LISTED)], [GUEST, "unauthenticated"]);
});

test("a plain JSON-RPC peer gets one array for a batch, and nothing for a notification", async (context) => {
  const socket = await openSocket(context, server);
  socket.notify("add", [0, 0]);
  socket.send([request(1, "sleep", 100), request(undefined, "nothing"), request(2, "add", 1, 2)]);
  assert.deepEqual((await socket.frame()).map(({ id, result }) => [id, result]).sort(), [
    [1, 100],
    [2, 3],
  ]);
});

test("after rpc.hello, each reply of a batch comes when it is ready", async (context) => {
  const socket = await openSocket(context, server);
  await socket.hello();
  socket.send([request("slow", "sleep", 500), request("fast", "add", 1, 2)]);
  assert.deepEqual([(await socket.next()).id, (await socket.next()).id], ["fast", "slow"]);
});

test("a bad frame gets an error, and the socket goes on", async (context) => {
  const socket = await openSocket(context, server);
  const tooMany = JSON.stringify(Array.from({ length: 1001 }, (_, id) => request(id, "nothing")));
  const frames = [
    ["{", -32700],
    ["[]", -32600],
    ["7", -32600],
    [JSON.stringify(request(1, "echo", JSON.parse("[".repeat(99) + "]".repeat(99)))), -32006],
    [tooMany, -32006],
  ];
  for (const [frame, code] of frames) {
    socket.ws.send(frame);
    assert.equal((await socket.next()).error.code, code, frame.slice(0, 20));
  }
  for (const params of [undefined, [], { id: "unknown", count: -1 }]) {
    for (const method of ["rpc.credit", "rpc.cancel"]) socket.notify(method, params);
  }
  assert.equal(await socket.call("add", 1, 2), 3);
});

test("a frame over the body limit closes its socket alone", async (context) => {
  const [socket, other] = [await openSocket(context, server), await openSocket(context, server)];
  await assert.rejects(socket.call("length", "x".repeat(2 ** 20)));
  assert.equal(await other.call("add", 1, 2), 3);
});

test("a revoked token fails the next call on a socket that is already open", async (context) => {
  const user = await server.as(CLERK);
  const socket = await openSocket(context, server);
  await socket.hello({ token: user.token });
  assert.equal(await socket.call("till"), 100);
  await user.call("auth.logout");
  assert.equal(await socket.call("till"), "unauthenticated");
});

test("a revoked token ends a watch before it shows another change", async (context) => {
  const [watcher, writer] = [await server.as(GUEST), await server.as(GUEST)];
  const socket = await openSocket(context, server, { headers: { authorization: `Bearer ${watcher.token}` } });
  socket.request(1, "docs.lab__Diary.watch", []);
  assert.equal((await socket.next()).method, "rpc.open");
  await watcher.call("auth.logout");
  await writer.call("docs.lab__Diary.insert", { text: "private" });
  assert.equal((await socket.next()).error?.data.kind, "unauthenticated");
});

test("a stream sends 16 items, then as many as it has credit for, until it is cancelled", async (context) => {
  const producer = await endlessStream(server, 1);
  const socket = await openSocket(context, server);
  async function expectItems(count) {
    for (let index = 0; index < count; index++) assert.deepEqual((await socket.next()).params, { id: 1, value: "x" });
    await producer.stalled();
    assert.equal(await socket.call("add", 1, 2), 3, "the next message is not another item");
  }
  socket.request(1, "streams.endless", producer.args);
  assert.equal((await socket.next()).method, "rpc.open");
  await expectItems(16);
  socket.notify("rpc.credit", { id: 1, count: 3 });
  await expectItems(3);
  socket.notify("rpc.cancel", { id: 1 });
  assert.equal(await producer.ended(), 1);
});

test("credit does not let a peer that reads nothing fill the server's memory", async (context) => {
  const producer = await endlessStream(server, 200_000);
  const socket = await openSocket(context, server);
  socket.request(1, "streams.endless", producer.args);
  await socket.next();
  socket.ws.pause();
  socket.notify("rpc.credit", { id: 1, count: 1_000_000 });
  assert.ok((await producer.stalled()) < 500);
  socket.ws.terminate();
  assert.equal(await producer.ended(), 1);
});

test("open streams hold no transaction, and leave runtimes for other calls", async (context) => {
  const socket = await openSocket(context, server);
  const producer = await endlessStream(server, 1);
  for (let id = 0; id < 40; id++) socket.request(id, "streams.endless", producer.args);
  for (let messages = 0; messages < 40 * 17; messages++) assert.match((await socket.next()).method, /^rpc\./);
  assert.equal(await server.call("counter.add", await server.call("counter.create"), 1), 1);
});

test("a watcher that falls behind is told that it missed changes", async (context) => {
  const socket = await openSocket(context, server);
  socket.request(1, "docs.lab__Note.watch", []);
  await socket.next();
  const inserts = Array.from({ length: 500 }, (_, id) => request(id, "docs.lab__Note.insert", { topic: "flood" }));
  for (let batch = 0; batch < 10; batch++) await server.send(inserts);
  socket.notify("rpc.credit", { id: 1, count: 5000 });
  let seen = 0;
  while ((await socket.next()).params.value.type !== "missed") assert.ok(++seen < 5000, "all were kept in memory");
});

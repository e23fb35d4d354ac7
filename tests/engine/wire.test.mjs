/* global $method, $t */
import assert from "node:assert/strict";
import { on, once } from "node:events";
import { test } from "node:test";
import { JSONRPCClient } from "json-rpc-2.0";
import WebSocket from "ws";
import { eventually } from "../support/rpc.mjs";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles, methods } from "./sources.mjs";

const server = await openSite({
  ...doctypeFiles({ Note: doctype({ text: { type: "Text", unique: 1 } }, { permissions: { public: ["create"] } }) }),
  "apps/shop/methods/index.js": methods({
    minus: () =>
      $method({ access: "public", params: { a: $t.int(), b: $t.int() }, returns: $t.int() }, (a, b) => a - b),
    nothing: () => $method({ access: "public" }, () => {}),
    mine: () => $method({}, () => {}),
    refuse: () => $method({ access: "public" }, () => Promise.reject(new Error("Sold out"))),
    upTo: () =>
      $method({ access: "public", params: { end: $t.int() }, returns: $t.int() }, async function* (end) {
        for (let item = 0; item < end; item++) yield item;
        if (end === 1) throw new Error("One is too few");
      }),
  }),
});

const exchange = async (text) => (await server.post(text)).json();
const message = (id, method, ...params) => ({ jsonrpc: "2.0", id, method, params });
const byId = (replies) => replies.toSorted((a, b) => a.id - b.id);
const notes = (text) => server.admin.docs("Note").count({ where: [["text", "=", text]] });

test("a call with positional parameters gets exactly jsonrpc, id and result", async () => {
  const response = await server.post('{"jsonrpc":"2.0","id":7,"method":"minus","params":[9,4]}');
  assert.equal(response.status, 200);
  assert.match(response.headers.get("content-type"), /^application\/json/);
  assert.deepEqual(await response.json(), { jsonrpc: "2.0", id: 7, result: 5 });
});

test("named parameters are matched by name, in any order", async () => {
  assert.equal((await exchange('{"params":{"b":4,"a":9},"method":"minus","id":1,"jsonrpc":"2.0"}')).result, 5);
});

test("a void method answers null, and params may be left out", async () => {
  assert.deepEqual(await exchange('{"jsonrpc":"2.0","id":1,"method":"nothing"}'), {
    jsonrpc: "2.0",
    id: 1,
    result: null,
  });
});

for (const id of ['"seat 1"', '""', "0", "-3", "1.5", "null", "9007199254740993"]) {
  test(`the id ${id} comes back as it was sent`, async () => {
    const text = await (await server.post(`{"jsonrpc":"2.0","id":${id},"method":"nothing"}`)).text();
    assert.equal(/"id":([^,}]*)/.exec(text)[1], id);
  });
}

const FAILURES = [
  ['{"jsonrpc":"2.0","id":1,"method":"minus","params":[1,', -32700, "validation", null],
  ["", -32700, "validation", null],
  ['{"jsonrpc":"2.0","id":1,"method":"nothing"} x', -32700, "validation", null],
  ["[]", -32600, "validation", null],
  ["5", -32600, "validation", null],
  ['{"jsonrpc":"2.0","method":5}', -32600, "validation", null],
  ['{"jsonrpc":"2.0","id":{},"method":"nothing"}', -32600, "validation", null],
  ['{"jsonrpc":"2.0","id":true,"method":"nothing"}', -32600, "validation", null],
  ['{"id":1,"method":"nothing"}', -32600, "validation", 1],
  ['{"jsonrpc":"1.0","id":1,"method":"nothing"}', -32600, "validation", 1],
  ['{"jsonrpc":"2.0","id":1}', -32600, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"nothing","params":"x"}', -32600, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"nothing","meta":{"key":5}}', -32600, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"absent"}', -32601, "not_found", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"constructor"}', -32601, "not_found", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"minus","params":[1]}', -32602, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"minus","params":[1,2,3]}', -32602, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"minus","params":{"a":1}}', -32602, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"minus","params":{"a":1,"b":2,"c":3}}', -32602, "validation", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"refuse"}', -32000, "application", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"mine"}', -32001, "unauthenticated", 1],
  ['{"jsonrpc":"2.0","id":1,"method":"nothing","meta":{"signature":"old"}}', -32010, "outdated", 1],
];

for (const [text, code, kind, id] of FAILURES) {
  test(`${text || "an empty body"} is answered with ${code}`, async () => {
    const response = await server.post(text);
    const { error, ...envelope } = await response.json();
    assert.deepEqual([response.status, error.code, error.data.kind], [200, code, kind]);
    assert.deepEqual(envelope, { jsonrpc: "2.0", id });
    assert.ok(error.message && error.data.requestId);
  });
}

test("notifications run and get no reply, even when they fail", async () => {
  const insert = message(undefined, "docs.shop__Note.insert", { text: "notified" });
  for (const body of [insert, message(undefined, "absent"), [message(undefined, "refuse"), insert]]) {
    const response = await server.post(JSON.stringify(body));
    assert.deepEqual([response.status, await response.text()], [204, ""]);
  }
  assert.equal(await eventually(() => notes("notified")), 1);
});

test("a batch answers each call and each invalid entry, and no notification", async () => {
  const batch = [message(1, "minus", 3, 1), message(undefined, "nothing"), message(2, "refuse"), 5];
  const outcomes = byId(await server.send(batch)).map(({ id, result, error }) => [id, result ?? error.code]);
  assert.deepEqual(outcomes, [
    [null, -32600],
    [1, 2],
    [2, -32000],
  ]);
});

test("a batch of one is answered with an array", async () => {
  assert.deepEqual(await server.send([message(1, "minus", 3, 1)]), [{ jsonrpc: "2.0", id: 1, result: 2 }]);
});

test("each call of a batch has its own transaction and request id", async () => {
  const texts = ["twin", "twin", "twin", "single"];
  const replies = await server.send(texts.map((text, id) => message(id, "docs.shop__Note.insert", { text })));
  const errors = replies.filter((reply) => reply.error).map((reply) => reply.error.data);
  assert.deepEqual([errors[0].kind, errors[1].kind, errors.length], ["conflict", "conflict", 2]);
  assert.notEqual(errors[0].requestId, errors[1].requestId);
  assert.deepEqual([await notes("twin"), await notes("single")], [1, 1]);
});

async function streamLines(end) {
  const response = await server.post(JSON.stringify(message(4, "upTo", end)), { accept: "application/x-ndjson" });
  return (await response.text())
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line));
}

test("a stream over HTTP is lines of JSON: open, the items, the response", async () => {
  assert.deepEqual(await streamLines(2), [
    { jsonrpc: "2.0", method: "rpc.open", params: { id: 4 } },
    { jsonrpc: "2.0", method: "rpc.item", params: { id: 4, value: 0 } },
    { jsonrpc: "2.0", method: "rpc.item", params: { id: 4, value: 1 } },
    { jsonrpc: "2.0", id: 4, result: null },
  ]);
});

test("a stream that throws ends with the error, after its items", async () => {
  const [, item, last] = await streamLines(1);
  assert.deepEqual([item.params.value, last.error.message], [0, "One is too few"]);
});

test("a stream called as a plain call says how to call it", async () => {
  await assert.rejects(server.call("upTo", 2), { kind: "validation", message: /ndjson/ });
});

test("a WebSocket speaks plain JSON-RPC, and outlives a malformed message", async (context) => {
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/rpc`);
  context.after(() => socket.terminate());
  const incoming = on(socket, "message", { signal: AbortSignal.timeout(20_000) });
  await once(socket, "open");
  async function ask(text) {
    socket.send(text);
    return JSON.parse((await incoming.next()).value[0]);
  }
  assert.equal((await ask("{")).error.code, -32700);
  assert.deepEqual(await ask(JSON.stringify(message(1, "minus", 3, 1))), { jsonrpc: "2.0", id: 1, result: 2 });
  const [first, second] = byId(await ask(JSON.stringify([message(2, "minus", 5, 1), message(3, "refuse")])));
  assert.deepEqual([first.result, second.error.code], [4, -32000]);
});

test("the npm package json-rpc-2.0 can call the server", async () => {
  const client = new JSONRPCClient(async (request) => client.receive(await server.send(request)));
  assert.equal(await client.request("minus", [9, 4]), 5);
  assert.equal(await client.request("minus", { a: 1, b: 4 }), -3);
  await assert.rejects(client.request("refuse"), { code: -32000, message: "Sold out" });
  const replies = await client.requestAdvanced([message(100, "minus", 2, 1), message(101, "absent")]);
  assert.deepEqual([replies[0].result, replies[1].error.code], [1, -32601]);
});

// Ways in which anonymous callers can ask the site `hoard` to hold far more than its budget.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import { connect } from "node:net";
import { eventually } from "../support/rpc.mjs";
import { openSocket } from "./wire.mjs";

/** A reply must be larger than what the kernel takes off the server's hands for a client that does not read. */
const REPLY = 5_000_000;
const REPLY_CONNECTIONS = 22;
const REQUEST = 1_500_000;
const REQUEST_CONNECTIONS = 40;
const AT_ONCE = 2;

const zeros = (count) => Array(count).fill(0);
const call = (method, params, id = 1) => ({ jsonrpc: "2.0", id, method, params });
const kindOf = (reply) => reply.error?.data.kind ?? "result";
const together = (count, action) => Promise.all(Array.from({ length: count }, action));

/** Stores the large documents that some inputs read, and resolves to their ids. */
export async function fillHoard(server) {
  const insert = async (doctype, doc) => (await server.call(`docs.hoard__${doctype}.insert`, doc)).id;
  const noise = await insert("Blob", { text: randomBytes(REPLY).toString("base64") });
  const sheet = await insert("Sheet", {});
  for (let made = 0; made < 4; made++) await insert("Blob", { label: "zeros", data: zeros(100_000) });
  for (let made = 0; made < 20; made++) await insert("Row", { parent: sheet, data: zeros(30_000) });
  return { noise, sheet };
}

/** In waves, so that what the earlier ones left adds up, rather than most being refused on arrival. */
async function fromManyConnections(count, action) {
  const outcomes = [];
  while (outcomes.length < count) outcomes.push(...(await together(AT_ONCE, action)));
  return outcomes;
}

function assertServedOrLimited(replies) {
  for (const reply of replies) assert.match(kindOf(reply), /^(result|limit)$/, reply.error?.message);
}

function post(message, headers = "") {
  const body = JSON.stringify(message);
  const head = `POST /rpc HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n${headers}`;
  return `${head}content-length: ${body.length}\r\n\r\n${body}`;
}

/** Sends `request`, and stops reading once `isEnough` holds. Resolves to what came until then. */
async function readOnlyTheStart(t, server, request, isEnough) {
  const { hostname, port } = new URL(server.url);
  const socket = connect(port, hostname);
  t.after(() => socket.destroy());
  await once(socket, "connect");
  let received = "";
  return new Promise((resolve) => {
    socket.on("error", () => {}).on("close", () => resolve(received));
    socket.on("data", (bytes) => {
      received += bytes.toString("latin1");
      if (!isEnough(received)) return;
      socket.pause();
      resolve(received);
    });
    socket.write(request);
  });
}

/** An input that leaves the replies to a request unread. At least one must start as `expected`. */
const unread = (makeRequest, expected) => async (t, server, stored) => {
  const request = Buffer.from(makeRequest(stored));
  const isEnough = (text) => text.length > 2000 || text.includes('"error"');
  const starts = await fromManyConnections(REPLY_CONNECTIONS, () => readOnlyTheStart(t, server, request, isEnough));
  assert.ok(
    starts.some((start) => expected.test(start)),
    starts[0].slice(0, 500),
  );
};

/** Resolves to the first message that a new socket gets for `request`. */
async function firstAnswer(t, server, request) {
  const { socket, messages } = await openSocket(t, server);
  socket.send(request);
  return { socket, answer: await eventually(() => messages[0]) };
}

/** A socket that grants its streams no credit until `giveCredit`. */
async function openStingySocket(t, server) {
  const { socket, messages } = await openSocket(t, server);
  socket.removeAllListeners("message");
  socket.on("message", (text) => messages.push(JSON.parse(text)));
  const credit = { jsonrpc: "2.0", method: "rpc.credit", params: { id: 1, count: 1000 } };
  const giveCredit = () => socket.send(JSON.stringify(credit));
  return { socket, messages, giveCredit };
}

/** An input that opens many streams, and lets each stall when its first credit is spent. */
const stalledStreams = (makeRequest) => async (t, server) => {
  const request = JSON.stringify(makeRequest());
  const answers = await fromManyConnections(REQUEST_CONNECTIONS, async () => {
    const { socket, messages } = await openStingySocket(t, server);
    socket.send(request);
    return eventually(() => messages[0]);
  });
  assertServedOrLimited(answers);
};

const idleSockets = (makeRequest) => async (t, server) => {
  const request = JSON.stringify(makeRequest());
  const answers = [];
  while (answers.length < REQUEST_CONNECTIONS) answers.push((await firstAnswer(t, server, request)).answer);
  assert.equal(kindOf(answers[0]), "result");
  assertServedOrLimited(answers);
};

const backlog = (updates, makeDoc) => async (t, server) => {
  const { id } = await server.call("docs.hoard__Blob.insert", makeDoc());
  const watchers = await together(4, async () => {
    const watcher = await openStingySocket(t, server);
    watcher.socket.send(JSON.stringify(call("docs.hoard__Blob.watch", [])));
    await eventually(() => watcher.messages[0]);
    return watcher;
  });
  for (let number = 0; number < updates; number++) await server.call("docs.hoard__Blob.update", id, { number });
  for (const { messages, giveCredit } of watchers) {
    giveCredit();
    await eventually(() => messages.some((message) => message.params?.value?.type === "missed"));
  }
};

/** Ways to send the first `size` bytes of a WebSocket message, and never the rest. */
export const UNFINISHED = {
  message: (socket, size) => new Promise((sent) => socket.send(Buffer.alloc(size, " "), { fin: false }, sent)),
  frame(socket, size) {
    // A final text frame with a 64-bit length and a mask of zeros.
    const head = Buffer.from([0x81, 0xff, ...zeros(12)]);
    head.writeBigUInt64BE(BigInt(size + 1), 2);
    return new Promise((sent) => socket._socket.write(Buffer.concat([head, Buffer.alloc(size, " ")]), sent));
  },
};

const unfinished = (begin) => async (t, server) => {
  const sockets = await fromManyConnections(REQUEST_CONNECTIONS, async () => {
    const { socket } = await openSocket(t, server);
    await begin(socket, REQUEST);
    return socket;
  });
  await eventually(() => sockets.some((socket) => socket.readyState !== socket.OPEN));
};

const IN_LIST = ["number", "IN", Array.from({ length: 10_000 }, (_, number) => number)];
const NDJSON = "accept: application/x-ndjson\r\n";

async function leaveSocketsUnread(t, server) {
  await fromManyConnections(REPLY_CONNECTIONS, async () => {
    const { socket } = await openSocket(t, server);
    const answering = once(socket._socket, "data");
    socket.send(JSON.stringify(call("make", [REPLY])));
    await answering;
    socket.pause();
  });
}

async function selectInBatches(t, server) {
  const select = (id) => call("docs.hoard__Blob.select", [{ where: [["label", "=", "zeros"]] }], id);
  const batch = Array.from({ length: 8 }, (_, id) => select(id));
  assertServedOrLimited((await together(3, () => server.send(batch))).flat());
}

async function getLargeRows(t, server, { sheet }) {
  assertServedOrLimited(await together(4, () => server.send(call("docs.hoard__Sheet.get", [sheet]))));
}

async function insertEmptyRows(t, server) {
  const insert = call("docs.hoard__Sheet.insert", [{ rows: Array(100_000).fill({}) }]);
  const replies = await together(3, () => server.send(insert));
  assert.deepEqual(replies.map(kindOf), ["limit", "limit", "limit"]);
}

const FOR_REQUESTS = { buffered_bytes: 16 << 20, body_bytes: 2 << 20 };
const FOR_REPLIES = { buffered_bytes: 32 << 20, body_bytes: 5 << 20 };
/** Reading many values is slow in a debug build, and time is not what these inputs are about. */
const FOR_READS = { ...FOR_REQUESTS, script_seconds: 30 };
const letters = (count) => "x".repeat(count);

/** An input's `send` checks the answers, and leaves its connections open until `t` ends. */
export const INPUTS = [
  {
    name: "watches with long IN lists",
    limits: FOR_REQUESTS,
    send: stalledStreams(() => call("docs.hoard__Blob.watch", [{ where: Array(3).fill(IN_LIST) }])),
  },
  {
    name: "unread errors about a long parameter name",
    limits: FOR_REQUESTS,
    send: unread(() => post(call("auth.me", { [letters(REQUEST)]: 1 })), /-32602/),
  },
  { name: "batches of selects over documents of many small values", limits: FOR_READS, send: selectInBatches },
  { name: "gets of a document with large child rows", limits: FOR_READS, send: getLargeRows },
  { name: "inserts of very many empty child rows", limits: FOR_REQUESTS, send: insertEmptyRows },
  {
    name: "watchers that give no credit for changes of many small values",
    limits: FOR_REQUESTS,
    send: backlog(130, () => ({ data: zeros(15_000) })),
  },
];

/** What these hold does not depend on the store. */
export const TRANSPORT_INPUTS = [
  {
    name: "watchers that give no credit for changes of a long text",
    limits: FOR_REQUESTS,
    send: backlog(75, () => ({ text: letters(500_000) })),
  },
  {
    name: "streams with large arguments",
    limits: FOR_REQUESTS,
    send: stalledStreams(() => call("measureForever", [letters(REQUEST)])),
  },
  { name: "unfinished messages on sockets", limits: FOR_REQUESTS, send: unfinished(UNFINISHED.message) },
  { name: "unfinished frames on sockets", limits: FOR_REQUESTS, send: unfinished(UNFINISHED.frame) },
  {
    name: "idle sockets that once sent a large message",
    limits: FOR_REQUESTS,
    send: idleSockets(() => call("measure", [letters(REQUEST)])),
  },
  {
    name: "idle sockets that once received a large message",
    limits: FOR_REQUESTS,
    send: idleSockets(() => call("make", [REQUEST])),
  },
  {
    name: "unread errors with large details",
    limits: FOR_REPLIES,
    send: unread(() => post(call("refuse", [REPLY])), /Refused/),
  },
  {
    name: "unread results with a huge id",
    limits: FOR_REPLIES,
    send: unread(() => post(call("auth.me", [], letters(REPLY))), /"jsonrpc"/),
  },
  {
    name: "unread errors with a huge id",
    limits: FOR_REPLIES,
    send: unread(() => post(call("absent", [], letters(REPLY))), /"jsonrpc"/),
  },
  {
    name: "unread gzipped results",
    limits: FOR_REPLIES,
    send: unread(
      ({ noise }) => post(call("docs.hoard__Blob.get", [noise]), "accept-encoding: gzip\r\n"),
      /content-encoding: gzip/,
    ),
  },
  {
    name: "unread responses of a route",
    limits: FOR_REPLIES,
    send: unread(() => `GET /make/${REPLY} HTTP/1.1\r\nhost: localhost\r\n\r\n`, /xxx/),
  },
  {
    name: "unread stream items",
    limits: FOR_REPLIES,
    send: unread(() => post(call("pour", [REQUEST]), NDJSON), /"value":"xxx/),
  },
  { name: "unread results on sockets", limits: FOR_REPLIES, send: leaveSocketsUnread },
];

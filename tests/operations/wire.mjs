// Connections below the level of fetch, which tidies paths, decompresses bodies and never stalls.
import { once } from "node:events";
import { request as httpRequest } from "node:http";
import { connect } from "node:net";
import { buffer } from "node:stream/consumers";
import WebSocket from "ws";
import { eventually } from "../support/rpc.mjs";

export const JSON_TYPE = { "content-type": "application/json" };

/** Resolves to `{ status, headers, body }`, with the path sent and the body returned as they are. */
export async function exchange(server, path, { body, ...options } = {}) {
  const { hostname, port } = new URL(server.url);
  const outgoing = httpRequest({ hostname, port, path, agent: false, signal: AbortSignal.timeout(30_000), ...options });
  const [response] = await once(outgoing.end(body), "response");
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

export function postHead(length, path = "/rpc") {
  const framing = length === "chunked" ? "transfer-encoding: chunked" : `content-length: ${length}`;
  return `POST ${path} HTTP/1.1\r\nhost: localhost\r\ncontent-type: application/json\r\n${framing}\r\n\r\n`;
}

/** Opens a TCP connection for the length of the test `t`, and sends `text`. */
export async function openConnection(t, server, text = "") {
  const { hostname, port } = new URL(server.url);
  const socket = connect(port, hostname);
  let received = "";
  t.after(() => socket.destroy());
  await once(socket, "connect");
  socket.on("error", () => {}); // a reset is one way of being closed
  socket.on("data", (bytes) => (received += bytes)).write(text);
  return {
    socket,
    received: () => received,
    answer: () => eventually(() => received.endsWith("}") && received),
    closed: () => eventually(() => socket.destroyed),
  };
}

/** Opens a WebSocket for the length of the test `t`; `messages` fills with what arrives. */
export async function openSocket(t, server, options) {
  const socket = new WebSocket(`${server.url.replace("http", "ws")}/rpc`, options);
  const messages = [];
  const state = {};
  let serial = 0;
  t.after(() => socket.terminate());
  const notify = (method, params) => socket.send(JSON.stringify({ jsonrpc: "2.0", method, params }));
  socket.on("message", (text) => {
    const message = JSON.parse(text);
    messages.push(message);
    if (message.method === "rpc.item") notify("rpc.credit", { id: message.params.id, count: 1 });
  });
  socket.on("close", (code) => (state.code = code));
  await once(socket, "open");
  socket.on("error", () => {});
  const start = (method, ...params) => {
    const id = ++serial;
    socket.send(JSON.stringify({ jsonrpc: "2.0", id, method, params }));
    const about = (name) => messages.filter((message) => message.method === name && message.params.id === id);
    const reply = () => messages.find((message) => message.id === id);
    return {
      reply: () => eventually(reply),
      /** Resolves to false if the stream is refused. */
      opened: () => eventually(() => about("rpc.open")[0] ?? reply()).then((first) => !first.error),
      items: () => about("rpc.item").map((message) => message.params.value),
      cancel: () => notify("rpc.cancel", { id }),
    };
  };
  return { socket, messages, start, closeCode: () => eventually(() => state.code) };
}

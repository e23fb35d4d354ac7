// A proxy that understands both transports: it records the calls that pass, and fails on request.
import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";
import { WebSocket, WebSocketServer } from "ws";

export class Tap {
  /** One `{ transport, calls, bytes, headers }` for each request or frame that holds calls. */
  messages = [];
  /** Every HTTP request, as `{ path, headers, status }`. */
  requests = [];
  /** `{ status, body }` to answer calls by HTTP with, in place of the server. */
  answer = null;
  /** How many of the next replies are lost: the connection is cut once the server has answered. */
  repliesToLose = 0;
  refuseSockets = false;
  /** Whether sockets stay open but pass nothing on, like a dead network. */
  silent = false;
  /** The client's end of each open WebSocket. */
  sockets = new Set();
  #upgrader = new WebSocketServer({ noServer: true });
  #server = createServer((request, response) => this.#relay(request, response).catch(() => response.destroy()));

  static async start(target) {
    const tap = Object.assign(new Tap(), { target });
    tap.#server.keepAliveTimeout = 0;
    tap.#server.on("upgrade", (request, socket, head) => tap.#relaySocket(request, socket, head));
    await once(tap.#server.listen(0, "127.0.0.1"), "listening");
    tap.url = `http://127.0.0.1:${tap.#server.address().port}`;
    return tap;
  }

  get calls() {
    return this.messages.flatMap((message) => message.calls);
  }

  /** The names of the methods called, message by message. */
  get methods() {
    return this.messages.map((message) => message.calls.map((call) => call.method));
  }

  reset() {
    Object.assign(this, { messages: [], requests: [] });
    Object.assign(this, { answer: null, repliesToLose: 0, refuseSockets: false, silent: false });
  }

  cut() {
    this.#server.closeAllConnections();
    for (const socket of this.sockets) socket.terminate();
  }

  close() {
    this.#server.close();
    this.cut();
  }

  #record(transport, data, headers) {
    const calls = [JSON.parse(data)].flat().filter((call) => !call.method.startsWith("rpc."));
    if (calls.length > 0) this.messages.push({ transport, calls, bytes: data.length, headers });
  }

  #losesReply() {
    return this.repliesToLose > 0 && this.repliesToLose-- > 0;
  }

  async #relay(request, response) {
    const { method, headers, url: path } = request;
    const entry = { path, headers };
    const isCall = method === "POST";
    const body = await buffer(request);
    this.requests.push(entry);
    if (isCall) this.#record("http", body, headers);
    if (isCall && this.answer) {
      return response.writeHead(this.answer.status, { "content-type": "text/html" }).end(this.answer.body);
    }
    const upstream = forward(this.target + path, { method, headers, agent: false }).end(body);
    upstream.on("error", () => response.destroy());
    response.on("close", () => upstream.destroy());
    const [reply] = await once(upstream, "response");
    entry.status = reply.statusCode;
    response.writeHead(reply.statusCode, reply.headers).flushHeaders();
    // Cut after the headers: before them, a browser may repeat the request without the page knowing.
    if (isCall && this.#losesReply()) response.socket.end();
    else pipeline(reply, response, () => {});
  }

  #relaySocket(request, socket, head) {
    socket.on("error", () => {});
    if (this.refuseSockets) return socket.end("HTTP/1.1 403 Forbidden\r\n\r\n");
    const headers = Object.fromEntries(Object.entries(request.headers).filter(([name]) => !name.startsWith("sec-web")));
    const upstream = new WebSocket(this.target + request.url, { headers });
    upstream.on("error", () => socket.destroy());
    socket.on("close", () => upstream.terminate());
    upstream.on("open", () => this.#upgrader.handleUpgrade(request, socket, head, (end) => this.#join(end, upstream)));
  }

  #join(client, upstream) {
    this.sockets.add(client);
    client.on("error", () => {});
    client.on("close", () => this.sockets.delete(client));
    client.on("message", (data) => {
      this.#record("websocket", data);
      if (!this.silent) upstream.send(String(data));
    });
    upstream.on("close", () => client.terminate());
    upstream.on("message", (data) => {
      const sent = this.repliesToLose > 0 && [JSON.parse(data)].flat();
      const answersCall = sent && sent.some(({ id }) => this.calls.some((call) => call.id === id));
      if (answersCall && this.#losesReply()) client.terminate();
      else client.send(String(data));
    });
  }
}

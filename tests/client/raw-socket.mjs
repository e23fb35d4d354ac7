// JSON-RPC over a bare WebSocket, so that the server's side is tested without our client.
import { on, once } from "node:events";
import { WebSocket } from "ws";

/** Rejects if the server refuses the handshake. `options` are those of `ws`. */
export async function openSocket(context, server, options = {}) {
  const ws = new WebSocket(`${server.url}/rpc`, options);
  const frames = on(ws, "message", { close: ["close"] });
  const closed = new Promise((resolve) => ws.on("close", resolve));
  context.after(() => ws.terminate());
  await once(ws, "open");
  const waiting = [];
  const socket = {
    ws,
    /** Resolves to the close code. */
    closed,
    send: (message) => ws.send(JSON.stringify(message)),
    request: (id, method, params) => socket.send({ jsonrpc: "2.0", id, method, params }),
    notify: (method, params) => socket.request(undefined, method, params),
    /** The next frame, parsed. */
    async frame() {
      const { done, value } = await frames.next();
      if (done) throw new Error(`the socket was closed with code ${await closed}`);
      return JSON.parse(value[0]);
    },
    /** The next message, however the server has packed them into frames. */
    async next() {
      if (waiting.length === 0) waiting.push(...[await socket.frame()].flat());
      return waiting.shift();
    },
    /** Resolves to the result, or to the error's kind. */
    async call(method, ...params) {
      socket.request("call", method, params);
      const { result, error } = await socket.next();
      return error ? error.data.kind : result;
    },
    hello(params = {}) {
      socket.request("hello", "rpc.hello", params);
      return socket.next();
    },
  };
  return socket;
}

import { newWebSocketRpcSession, nodeHttpBatchRpcResponse, RpcTarget } from "capnweb";
import { WebSocket } from "ws";

globalThis.WebSocket ??= WebSocket; // Cap'n Web reads the global, which Node 20 lacks

class Calculator extends RpcTarget {
  add(a, b) {
    return a + b;
  }
}

export const handleRequest = (request, response) => nodeHttpBatchRpcResponse(request, response, new Calculator());

export function handleSockets(sockets) {
  sockets.on("connection", (socket) => newWebSocketRpcSession(socket, new Calculator()));
}

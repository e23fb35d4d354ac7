import { newWebSocketRpcSession } from "capnweb";

const session = newWebSocketRpcSession(`ws://${location.host}/rpc`);

globalThis.add = (a, b) => session.add(a, b);

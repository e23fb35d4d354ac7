import { newHttpBatchRpcSession } from "capnweb";

let batch;

// A session carries one batch, so the calls of one turn share a session.
globalThis.add = (a, b) => {
  if (!batch) {
    batch = newHttpBatchRpcSession(`${location.origin}/rpc`);
    queueMicrotask(() => (batch = undefined));
  }
  return batch.add(a, b);
};

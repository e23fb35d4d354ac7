// JSON-RPC over plain fetch, so that the server is tested without our client.
import assert from "node:assert/strict";
import { setTimeout as sleep } from "node:timers/promises";

export function caller(url, headers = {}) {
  const request = (path, init = {}) =>
    fetch(url + path, { signal: AbortSignal.timeout(40_000), ...init, headers: { ...headers, ...init.headers } });
  const post = (body, extra = {}) =>
    request("/rpc", { method: "POST", body, headers: { "content-type": "application/json", ...extra } });
  const send = async (message) => (await post(JSON.stringify(message))).json();
  const reply = (method, params) => send({ jsonrpc: "2.0", id: 1, method, params });
  return {
    request,
    post,
    send,
    /** Resolves to the result, or rejects with an Error that has the fields of `error.data`. */
    async call(method, ...params) {
      const { result, error } = await reply(method, params);
      if (error) throw Object.assign(new Error(`${method}: ${error.message}`), { code: error.code }, error.data);
      return result;
    },
    /** Resolves to `{ code, message, kind, … }`; a call that succeeds fails the test. */
    async fail(method, ...params) {
      const { result, error } = await reply(method, params);
      assert.ok(error, `${method} should fail, but returned ${JSON.stringify(result)}`);
      return { code: error.code, message: error.message, ...error.data };
    },
  };
}

/** Polls until `probe` gives a truthy value, and returns it. */
export async function eventually(probe, milliseconds = 20_000) {
  const deadline = Date.now() + milliseconds;
  for (;;) {
    const value = await probe();
    if (value) return value;
    assert.ok(Date.now() < deadline, `still false after ${milliseconds} ms: ${probe}`);
    await sleep(25);
  }
}

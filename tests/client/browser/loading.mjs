/* global probe, firstSum */
import assert from "node:assert/strict";

export default function loading({ test, run, open, tap, transport }) {
  const askWorker = (path, type) =>
    run(
      (path, type, transport) =>
        new Promise((resolve) => {
          const worker = new Worker(path, { type });
          worker.onmessage = worker.onerror = (event) => resolve(event.data ?? `failed: ${event.message}`);
          worker.postMessage(transport);
        }),
      path,
      type,
      transport,
    );

  test("the script tag after client.js can call, on the transport that the tag names", async () => {
    await open(`/${transport}/plain.html`);
    assert.equal(await run(() => firstSum), 42);
    assert.deepEqual(
      tap.messages.map((message) => message.transport),
      [transport],
    );
    assert.equal(await run(() => ServerMethods.$transport()), transport);
  });

  test("the script tag can set the timeout", async () => {
    const outcome = await run(async () => {
      const tag = document.createElement("script");
      tag.dataset.timeout = "50";
      tag.src = "/server-methods/client.js";
      await new Promise((resolve) => (document.body.appendChild(tag).onload = resolve));
      return probe.outcome(ServerMethods.sleep(1000));
    });
    assert.equal(outcome.kind, "timeout");
  });

  test("awaiting, serialising and listing ServerMethods make no call", async () => {
    const same = await run(async () => {
      JSON.stringify(ServerMethods);
      Object.entries(ServerMethods.orders);
      const awaited = await (async () => ServerMethods)();
      const namespace = await ServerMethods.orders;
      await ServerMethods.nothing();
      return awaited === ServerMethods && namespace === ServerMethods.orders && ServerMethods.unknown === undefined;
    });
    assert.equal(same, true);
    assert.deepEqual(tap.methods, [["nothing"]]);
  });

  test("it works under script-src 'self' 'wasm-unsafe-eval'", async () => {
    await open(`/${transport}/csp.html`);
    assert.deepEqual(await run(async () => [await firstSum, probe.uncaught]), [42, []]);
  });

  test("without 'wasm-unsafe-eval', the script tag and connect() both name it", async () => {
    await open(`/${transport}/csp-without-wasm.html`);
    const [uncaught, rejected] = await run(async () => {
      const { connect } = await import("/package/index.js");
      return [probe.uncaught[0], await probe.outcome(connect())];
    });
    assert.match(uncaught, /'wasm-unsafe-eval'/);
    assert.match(rejected.message, /'wasm-unsafe-eval'/);
  });

  test("the module connects to the page's own server, with wasm from a URL", async () => {
    const sum = await run(async (transport) => {
      const { connect } = await import("/package/index.js");
      return (await connect({ transport, wasm: "/package/client.wasm" })).add(1, 2);
    }, transport);
    assert.equal(sum, 3);
    assert.ok(!tap.requests.some(({ path }) => path === "/package/wasm.js"), "the inline copy is not fetched too");
  });

  test("a module worker can call and block, and reports to console.error", async () => {
    const [reported, ...sums] = await askWorker("/module-worker.js", "module");
    assert.match(reported, /No alert here/);
    assert.deepEqual(sums, [3, 7]);
  });

  test("a classic worker can import client.js", async () => {
    assert.equal(await askWorker("/classic-worker.js", "classic"), 3);
  });

  test("auto takes the socket once it is open, and HTTP while it is not", async () => {
    tap.refuseSockets = transport === "http";
    await open("/auto/plain.html");
    await run(async (transport) => {
      await firstSum;
      await probe.until(() => ServerMethods.$transport() === transport);
      await ServerMethods.nothing();
    }, transport);
    assert.equal(tap.messages.at(-1).transport, transport);
  });
}

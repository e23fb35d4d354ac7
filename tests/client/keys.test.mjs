// Every call that may write carries a key, since a browser may send a request twice without the page knowing.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { after, test } from "node:test";
import { launchChromium } from "../support/browser.mjs";
import { createLab, TRANSPORTS } from "./lab.mjs";
import { clientFor } from "./package.mjs";
import { Tap } from "./tap.mjs";

const PAGE = `<!doctype html><link rel="icon" href="data:,">
<script src="/server-methods/client.js" data-transport="http"></script>`;

const server = await (await createLab({ "public/keys.html": PAGE })).serve();
const tap = await Tap.start(server.url);
after(() => {
  tap.close();
  return server.stop("SIGKILL");
});

/** A TCP proxy that drops the connection of the first call of `method`, just as the server starts to answer it. */
async function startDroppingProxy(context, method) {
  const proxy = { copies: 0 };
  const listener = createServer((client) => {
    const upstream = connect(new URL(server.url).port, "127.0.0.1");
    let dropsReply = false;
    client.on("error", () => {}).on("close", () => upstream.destroy());
    upstream.on("error", () => {}).on("close", () => client.destroy());
    client.on("data", (chunk) => {
      if (chunk.includes(method)) dropsReply = ++proxy.copies === 1;
      upstream.write(chunk);
    });
    upstream.on("data", (chunk) => (dropsReply ? client.destroy() : client.write(chunk)));
  });
  await once(listener.listen(0, "127.0.0.1"), "listening");
  context.after(() => listener.close());
  return Object.assign(proxy, { url: `http://127.0.0.1:${listener.address().port}` });
}

test("a POST that Chromium resends after its reused connection dropped writes once", async (context) => {
  const proxy = await startDroppingProxy(context, "counter.addUnrepeatably");
  const browser = await launchChromium();
  context.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${proxy.url}/keys.html`);
  const id = await page.evaluate(() => ServerMethods.counter.create());
  const total = await page.evaluate((id) => ServerMethods.counter.addUnrepeatably(id, 5), id);
  assert.equal(proxy.copies, 2, "Chromium should have sent the request again");
  assert.deepEqual([total, await server.call("counter.read", id)], [5, 5]);
});

for (const transport of TRANSPORTS) {
  test(`only calls that may write have a key, each its own, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    const id = await server.call("counter.create");
    tap.reset();
    await client.counter.addUnrepeatably(id, 1);
    await client.counter.addUnrepeatably(id, 1);
    assert.equal(await client.counter.read(id), 2);
    const [first, second, reading] = tap.calls.map((call) => call.meta?.key);
    assert.deepEqual([typeof first, typeof second, reading], ["string", "string", undefined]);
    assert.notEqual(first, second);
  });

  test(`a key does not make the client repeat a method that lacks \`retry\`, by ${transport}`, async (context) => {
    const client = await clientFor(context, { url: tap.url, transport });
    const id = await server.call("counter.create");
    tap.reset();
    tap.repliesToLose = 1;
    await assert.rejects(client.counter.addUnrepeatably(id, 1), { kind: "transport", message: /outcome is unknown/ });
    assert.equal(tap.calls.length, 1);
  });
}

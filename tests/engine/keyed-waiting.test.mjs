// A key makes only the copies of its own call wait.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startMock } from "./extensions-mock.mjs";
import { allowing, keyed, KEYED_FILES, sold } from "./keyed-site.mjs";
import { openSite, start } from "./running-site.mjs";

// A call that is held up ends at this limit, which turns a wait that should not happen into a failure.
const env = { SERVER_METHODS_LIMITS_CALL_SECONDS: "8" };
const mock = await startMock({ "/slow": (response) => sleep(300).then(() => response.end()) });
after(() => mock.close());
const options = { env: { ...env, ...allowing(mock) } };
const server = await openSite(KEYED_FILES, options);

test("a keyed call that never writes is answered while another call holds the write turn", async () => {
  const holding = server.call("sellThenAsk", `${mock.url}/turn`);
  const held = await mock.request("/turn");
  const reply = await server.send(keyed("double", "double", 21));
  held.answer();
  await holding;
  assert.equal(reply.result, 42);
});

test("keyed calls that only wait on fetch hold up neither a writer nor each other", async () => {
  const numbers = [1, 2, 3, 4];
  const asking = numbers.map((number) => server.send(keyed(`ask ${number}`, "ask", `${mock.url}/held`)));
  await mock.request("/held", numbers.length);
  const written = await server.send(keyed("meanwhile", "docs.shop__Sale.insert", { item: "meanwhile" }));
  for (const request of mock.requests("/held")) request.answer();
  assert.equal(written.result?.item, "meanwhile");
  assert.deepEqual(
    (await Promise.all(asking)).map((reply) => reply.result),
    [200, 200, 200, 200],
  );
});

test("a keyed method that has written before holds up no writer while it waits on fetch", async () => {
  await server.send(keyed("earlier", "askThenSell", `${mock.url}/slow?earlier`));
  const selling = server.send(keyed("later", "askThenSell", `${mock.url}/later`));
  const held = await mock.request("/later");
  await server.docs("Sale").insert({ item: "between" });
  held.answer();
  assert.equal((await selling).error, undefined);
});

test("copies that arrive together make one fetch and one write", async (context) => {
  const fresh = await openSite(KEYED_FILES, { ...options, context });
  // The first round meets a method that has never written, and the second one that has.
  for (const path of ["/slow?first", "/slow?second"]) {
    const request = keyed(path, "askThenSell", mock.url + path);
    const replies = await Promise.all(Array.from({ length: 6 }, () => fresh.send(request)));
    assert.ok(replies[0].result, JSON.stringify(replies[0]));
    assert.deepEqual(replies, Array(6).fill(replies[0]));
    assert.deepEqual([mock.requests(path).length, await sold(fresh, mock.url + path)], [1, 1]);
  }
});

test("a repeat whose second run would write nothing gets the stored result, also after a restart", async (context) => {
  const first = await openSite(KEYED_FILES, { context });
  const request = keyed("claim", "claim", "prize");
  assert.equal((await first.send(request)).result, "yours");
  assert.equal((await first.send(request)).result, "yours");
  await first.stop("SIGKILL");
  const second = await start(first.site, { context });
  assert.equal((await second.send(keyed("another", "claim", "prize"))).result, "taken");
  assert.equal((await second.send(request)).result, "yours");
});

test("a repeat after a restart makes no second fetch", async (context) => {
  const first = await openSite(KEYED_FILES, { ...options, context });
  const request = keyed("restart", "askThenSell", `${mock.url}/slow?restart`);
  const reply = await first.send(request);
  await first.stop("SIGKILL");
  const second = await start(first.site, { ...options, context });
  assert.deepEqual(await second.send(request), reply);
  assert.equal(mock.requests("/slow?restart").length, 1);
});

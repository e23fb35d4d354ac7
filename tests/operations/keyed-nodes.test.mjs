// Keys on PostgreSQL, where calls and nodes write side by side.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { after, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startMock } from "../engine/extensions-mock.mjs";
import { keyed, KEYED_FILES, sold } from "../engine/keyed-site.mjs";
import { createSite } from "../support/site.mjs";
import { emptyDatabase, serveDuring } from "./sites.mjs";

const TOKEN = "a token for the metrics";
const mock = await startMock({ "/slow": (response) => sleep(400).then(() => response.end()) });
after(() => mock.close());
const SETTINGS = { outbound: { allow_hosts: mock.host }, http: { metrics_token: TOKEN } };

const newSite = async () => createSite(KEYED_FILES, { database: await emptyDatabase("PostgreSQL") });

async function twoNodes(t) {
  const site = await newSite();
  return [await serveDuring(t, site, SETTINGS), await serveDuring(t, site, SETTINGS)];
}

/** A relay to `database` that keeps all that is sent to it. */
async function recordTraffic(t, database) {
  const url = new URL(database);
  const { hostname, port } = url;
  const chunks = [];
  const relay = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: hostname, port, noDelay: true });
    client.on("data", (chunk) => chunks.push(chunk));
    client.on("error", () => upstream.destroy());
    upstream.on("error", () => client.destroy());
    client.pipe(upstream).pipe(client);
  });
  await once(relay.listen(0, "127.0.0.1"), "listening");
  t.after(() => relay.close());
  url.host = `127.0.0.1:${relay.address().port}`;
  url.searchParams.set("sslmode", "disable");
  return { url: url.href, chunks };
}

test("a keyed call of a method that has never written sends PostgreSQL nothing for its key", async (t) => {
  const traffic = await recordTraffic(t, await emptyDatabase("PostgreSQL"));
  const server = await serveDuring(t, await createSite(KEYED_FILES, { database: traffic.url }));
  await server.send(keyed("first", "docs.shop__Sale.insert", {}));
  assert.match(Buffer.concat(traffic.chunks).toString("latin1"), /sm_outcome/);

  // A prepared statement is named only once, so the messages are counted too. Housekeeping sends a few of its own.
  const CALLS = 100;
  traffic.chunks.length = 0;
  for (let value = 0; value < CALLS; value++) {
    assert.equal((await server.send(keyed(`key ${value}`, "double", value))).result, value * 2);
  }
  assert.ok(traffic.chunks.length < CALLS, `${traffic.chunks.length} messages for ${CALLS} calls`);
  assert.doesNotMatch(Buffer.concat(traffic.chunks).toString("latin1"), /(INTO|SELECT[^\0]*FROM) "?sm_outcome/);
});

test("unrelated keyed inserts cause no reruns", async (t) => {
  const server = await serveDuring(t, await newSite(), SETTINGS);
  async function insertSome() {
    for (let made = 0; made < 25; made++) {
      const reply = await server.send(keyed(crypto.randomUUID(), "docs.shop__Sale.insert", { item: "tea" }));
      assert.equal(reply.error, undefined);
    }
  }
  await Promise.all(Array.from({ length: 12 }, insertSome));
  const response = await server.request("/server-methods/metrics", { headers: { authorization: `Bearer ${TOKEN}` } });
  assert.equal(/^server_methods_reruns_total (\d+)$/m.exec(await response.text())[1], "0");
  assert.equal(await sold(server, "tea"), 300);
});

test("a repeat whose second run would write nothing gets the stored result from another node", async (t) => {
  const [first, second] = await twoNodes(t);
  assert.equal((await second.send(keyed("warm", "double", 1))).result, 2);
  const request = keyed("claim", "claim", "prize");
  assert.equal((await first.send(request)).result, "yours");
  assert.equal((await second.send(request)).result, "yours");
  assert.equal((await second.send(keyed("another", "claim", "prize"))).result, "taken");
});

for (const hasWritten of [false, true]) {
  const method = hasWritten ? "a method that has written before" : "a method's first call";
  test(`copies of ${method} that reach two nodes together make one fetch and one write`, async (t) => {
    const nodes = await twoNodes(t);
    if (hasWritten) await nodes[0].send(keyed("earlier", "askThenSell", `${mock.url}/slow?earlier`));
    const path = `/slow?${hasWritten}`;
    const request = keyed("together", "askThenSell", mock.url + path);
    const replies = await Promise.all([...nodes, ...nodes].map((node) => node.send(request)));
    assert.ok(replies[0].result, JSON.stringify(replies[0]));
    assert.deepEqual(replies, Array(4).fill(replies[0]));
    assert.deepEqual([mock.requests(path).length, await sold(nodes[0], mock.url + path)], [1, 1]);
  });
}

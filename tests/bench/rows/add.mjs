import assert from "node:assert/strict";
import { listen } from "../../support/site.mjs";
import { serveSite } from "../data/site.mjs";
import { CONNECTIONS, load, rpc } from "../measure/load.mjs";
import { peakMemory } from "../measure/processes.mjs";
import { atLeast, atMost } from "../measure/report.mjs";
import { startNodePeer, startPocketBase } from "../peers/launch.mjs";

const PAIRS = Array.from({ length: 64 }, (_, index) => ({ a: 1000 + index, b: 7 * index }));

const call = (method) => (pair, checkSum) => rpc(method, [pair.a, pair.b], checkSum);

const post = (path, wrap, unwrap) => (pair, checkSum) => ({
  path,
  body: wrap(pair),
  check: (reply) => checkSum(unwrap(reply)),
});

export async function add(run, scale = 1) {
  const contender = async (starting, exchange) => ({
    servers: [run.own(await starting)],
    exchanges: PAIRS.map((pair) => exchange(pair, (sum) => assert.equal(sum, pair.a + pair.b))),
  });
  const contenders = {
    "script method": await contender(serveSite(), call("add")),
    PocketBase: await contender(startPocketBase(), post("/add", (pair) => pair, (reply) => reply.result)),
    "Rust method": await contender(serveSite({ program: "test-host" }), call("host.add")),
    "bare axum": await contender(listen("bare-axum", []), call("add")),
    oRPC: await contender(startNodePeer("orpc"), post("/rpc/add", (json) => ({ json }), (reply) => reply.json)),
    tRPC: await contender(startNodePeer("trpc"), post("/rpc/add", (pair) => pair, (reply) => reply.result.data)),
  };
  const connections = CONNECTIONS * scale;
  const results = await load(run, contenders, connections);
  const rates = (subject, other) => ({ subject: results[subject].rate, other: results[other].rate });
  const memory = (name) => peakMemory(name, contenders[name].servers[0].pid);
  return {
    title: `\`add(a, b)\` over HTTP, ${connections} connections`,
    lines: [
      { ...rates("script method", "PocketBase"), target: atLeast(2.5) },
      { ...rates("script method", "bare axum"), target: atLeast(0.6) },
      { ...rates("Rust method", "bare axum"), target: atLeast(0.85) },
      rates("script method", "oRPC"),
      rates("script method", "tRPC"),
      { subject: results["script method"].p99, other: results.PocketBase.p99 },
      { subject: memory("script method"), other: memory("PocketBase"), target: atMost(0.75) },
    ],
  };
}

// A TCP proxy that cuts connections at seeded random moments, part-way through the data going either way.
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { seeded } from "../support/random.mjs";

/** While `proxy.cutsLeft` is above 0, each chunk is the last of its connection with the probability `share`. */
export async function startCuttingProxy(target, seed, share) {
  const random = seeded(seed);
  const proxy = { cutsLeft: 0, cuts: { requests: 0, replies: 0 } };
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ host: "127.0.0.1", port: new URL(target).port, noDelay: true });
    const relay = (from, to, direction) => {
      from.on("error", () => {}).on("close", () => to.end());
      from.on("data", (chunk) => {
        if (proxy.cutsLeft === 0 || !random.chance(share)) return to.write(chunk);
        proxy.cutsLeft--;
        proxy.cuts[direction]++;
        to.end(chunk.subarray(0, random.chance(0.3) ? chunk.length : random.below(chunk.length)));
        from.destroy();
      });
    };
    relay(client, upstream, "requests");
    relay(upstream, client, "replies");
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  return Object.assign(proxy, { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close() });
}

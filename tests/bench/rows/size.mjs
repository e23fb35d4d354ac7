import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../support/site.mjs";
import { serveSite } from "../data/site.mjs";
import { figure, within } from "../measure/report.mjs";
import { bundle, bundlePage, gzip } from "../peers/bundle.mjs";

const DIST = join(root, "client/dist");

function gzipped(name, ...files) {
  const bytes = files.reduce((sum, file) => sum + gzip(file).length, 0);
  return figure(name, [bytes / 1000], "kB");
}

export async function size(run) {
  const response = await run.own(await serveSite()).request("/server-methods/client.js");
  assert.equal(response.status, 200);
  const script = gzipped("client.js, all in one", await response.text());
  const loader = await bundle(join(DIST, "index.js"), { format: "esm", external: ["./wasm.js"] });
  const withModule = (file) => gzipped(`npm package, with ${file}`, loader, readFileSync(join(DIST, file)));
  const target = within(70, "kB");
  return {
    title: "the client, gzipped",
    lines: [
      { subject: script, other: gzipped("tRPC, batch link", await bundlePage("trpc-batch")), target: within(80, "kB") },
      { subject: script, other: gzipped("Cap'n Web", await bundlePage("capnweb-batch")) },
      { subject: withModule("wasm.js"), target },
      { subject: withModule("client.wasm"), target },
    ],
  };
}

import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { listen, scratchFolder } from "../support/site.mjs";

test("the embedding example serves its own route, method, hook and object, and runs an extension", async () => {
  const app = await listen("examples/embedded", [join(scratchFolder(), "parcels.db")]);
  assert.equal(await (await app.request("/about")).text(), "A parcel depot.");
  const { kilos, postage, label } = await app.call("send", 1.5, 2);
  assert.deepEqual({ kilos, postage, label }, { kilos: 3.5, postage: 525, label: "3.5 kg" });
  assert.equal((await app.fail("send", 20, 20)).message, "A parcel can weigh at most 30 kg.");
  assert.equal(await app.call("countHeavy", 3), 1);
  assert.equal(await app.stop("SIGINT"), 0);
});

import assert from "node:assert/strict";
import { after, beforeEach, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { startMock } from "./extensions-mock.mjs";
import { extension, serveExtensions } from "./extensions-site.mjs";

const mock = await startMock({ "/slow": (response) => sleep(600).then(() => response.end()) });
const shop = await serveExtensions({ allow: [mock], config: "[extensions]\nscript_seconds = 1\ntotal_seconds = 4" });
after(() => shop.stop().then(mock.close));
beforeEach(() => shop.removeAll());

const get = (path) => `simpleHttpClient.get("${mock.url}${path}");`;

for (const [runaway, body] of [
  ["an endless loop", "for (;;) {}"],
  ["an endless loop that catches everything", "for (;;) { try { for (;;) {} } catch (e) {} }"],
  ["an endless await loop", "return (async () => { for (;;) await null; })();"],
  ["a regex that backtracks", "/^(a+)+$/.test('a'.repeat(60) + '!');"],
  ["a sort of a vast array", "new Array(4e9).sort();"],
  ["an endless stream of log lines", "for (;;) log.info('again');"],
]) {
  test(`${runaway} times out, and others are served meanwhile`, async () => {
    const path = `/started?${encodeURIComponent(runaway)}`;
    await shop.save("mixed", `if (!runaway) return "served"; ${get(path)} ${body}`);
    await shop.fire({ runaway: false });
    const failure = shop.server.fail("fire", "PING", { runaway: true });
    (await mock.request(path)).answer();
    assert.equal(await Promise.race([failure, shop.fire({ runaway: false })]), "served");
    assert.equal((await failure).kind, "timeout");
    assert.equal(await shop.fire({ runaway: false }), "served");
  });
}

test("a run that timed out keeps the lines it had logged", async () => {
  await shop.save("stuck", "log.info('so far'); new Array(4e9).sort();");
  await shop.server.fail("fire", "PING");
  assert.deepEqual(
    (await shop.logged("stuck", 2)).map(({ level }) => level),
    ["info", "error"],
  );
});

test("a promise that never settles fails the run", async () => {
  await shop.failure("return new Promise(() => {});");
  assert.equal(await shop.evaluate("return 1;"), 1);
});

test("by default a script has 5 s, and so has one HTTP call", async (t) => {
  const usual = await serveExtensions({ allow: [mock] });
  t.after(() => usual.stop());
  await usual.save("probe", `if (waits) ${get("/silent")} else for (;;) {}`);
  const timed = async (waits) => {
    const start = performance.now();
    const { kind } = await usual.server.fail("fire", "PING", { waits });
    const seconds = (performance.now() - start) / 1000;
    assert.ok(seconds >= 5 && seconds < 14, `ended after ${seconds} s`);
    assert.equal(kind, "timeout");
  };
  await Promise.all([timed(true), timed(false)]);
});

test("waiting for HTTP is not script time, but counts towards the total", async () => {
  assert.equal(await shop.evaluate(`${get("/slow").repeat(3)} return "done";`), "done");
  assert.equal((await shop.failure(`for (;;) try { ${get("/slow")} } catch (e) {}`)).kind, "timeout");
});

for (const [place, source, reason] of [
  ["getScriptMetadata", "function getScriptMetadata() { for (;;) {} } function executeScript() {}", /1 s/],
  ["the top level", `${extension("")} for (;;) {}`, /1 s/],
  ["the top level's memory", `${extension("")} var all = new Uint8Array(2 ** 27);`, /memory/],
]) {
  test(`${place} is under the same limits when a script is saved`, async () => {
    assert.match((await shop.fail("extensions.save", "greedy", source)).message, reason);
    assert.deepEqual(await shop.call("extensions.list"), []);
  });
}

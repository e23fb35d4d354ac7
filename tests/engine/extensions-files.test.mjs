import assert from "node:assert/strict";
import { after, test } from "node:test";
import { declaring, extension, serveExtensions } from "./extensions-site.mjs";

const FILE = "apps/shop/extensions/greeting.js";
const metadata = (version) => ({ id: "greeting", version, ...declaring({ suffix: "TEXT" }) });
const body = (text) => `return "${text}" + (extensionParameters.suffix || "");`;
const edition = (text, version) => ({ [FILE]: extension(body(text), metadata(version)) });

const shop = await serveExtensions({ files: edition("file 1", 1) });
after(() => shop.stop());

async function deploy(files) {
  shop.site.write(files);
  await shop.restart();
}

test("a file is installed at start-up under its name", async () => {
  const [{ name, origin, version }] = await shop.call("extensions.list");
  assert.deepEqual([name, origin, version], ["greeting", "file", 1]);
  assert.equal(await shop.fire(), "file 1");
});

test("a stored script outlives a file whose version is not higher", async () => {
  await shop.save("greeting", body("saved 2"), metadata(2));
  for (const version of [1, 2]) {
    await deploy(edition(`file ${version}`, version));
    assert.equal(await shop.fire(), "saved 2");
  }
});

test("a file of a higher version replaces it, and keeps its settings and its switch", async () => {
  await shop.call("extensions.configure", "greeting", { suffix: "!" });
  await shop.call("extensions.disable", "greeting");
  await deploy(edition("file 10", 10));
  assert.equal(await shop.fire(), null);
  await shop.call("extensions.enable", "greeting");
  assert.equal(await shop.fire(), "file 10!");
});

test("a file is matched by its id, so a renamed one takes over the settings", async () => {
  await deploy({ [FILE]: null, "apps/shop/extensions/welcome.js": edition("file 11", 11)[FILE] });
  assert.deepEqual(
    (await shop.call("extensions.list")).map(({ name }) => name),
    ["welcome"],
  );
  assert.equal(await shop.fire(), "file 11!");
});

test("a file that breaks the language rules stops start-up and check, with its place", async () => {
  await shop.stop();
  shop.site.write({ "apps/shop/extensions/broken.js": extension("while (false) {}") });
  await assert.rejects(shop.start(), /apps\/shop\/extensions\/broken\.js.*3/s);
  const { code, stderr } = await shop.site.run("check", []);
  assert.notEqual(code, 0);
  assert.match(stderr, /broken\.js/);
});

test("a file with wrong metadata stops start-up, with its name and the fault", async () => {
  shop.site.write({ "apps/shop/extensions/broken.js": extension("", { events: ["PINK"] }) });
  await assert.rejects(shop.start(), /broken\.js.*PINK/s);
});

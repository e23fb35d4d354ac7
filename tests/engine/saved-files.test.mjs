// Files as editors and operating systems save them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { createSite } from "../support/site.mjs";

const CLEAN = {
  "server-methods.toml": "# Café settings\n[limits]\nbatch = 7\n",
  "apps/shop/lib/prix d'été.ts": "export const greeting: string = `Café\n😀`;\n",
  "apps/shop/methods/index.ts": `import { greeting } from "../lib/prix d'été.ts";
export const greet = $method({ access: "public", returns: $t.string() }, () => greeting);
`,
  "apps/shop/doctypes/Café Menu.doctype.ts": `export default $doctype(
  { dish: { type: "Select", options: \`Crêpe
Soufflé\` } },
  { permissions: { public: ["read"] } },
);
`,
  "apps/shop/fixtures/Café Menu.fixture.json": '[\n  { "id": "one", "dish": "Crêpe" }\n]\n',
};

const contents = (encode) => Object.fromEntries(Object.entries(CLEAN).map(([path, text]) => [path, encode(text)]));
const utf16 = (text) => Buffer.from(text, "utf16le");
const FORMS = {
  "spaces and accents in their names": CLEAN,
  "a UTF-8 byte-order mark": contents((text) => `\ufeff${text}`),
  "CRLF line ends": contents((text) => text.replaceAll("\n", "\r\n")),
  "UTF-16, little-endian": contents((text) => utf16(`\ufeff${text}`)),
  "UTF-16, big-endian": contents((text) => utf16(`\ufeff${text}`).swap16()),
  "decomposed accents in their names, as macOS writes them": Object.fromEntries(
    Object.entries(CLEAN).map(([path, text]) => [path.normalize("NFD"), text]),
  ),
  "the litter of editors beside them": {
    ...CLEAN,
    "apps/.DS_Store": "\0",
    "apps/shop/methods/._index.ts": "\0\u0005",
    "apps/shop/methods/index.ts~": "broken(",
    "apps/shop/methods/globals.d.ts": "declare const till: number;",
  },
};

for (const [form, files] of Object.entries(FORMS)) {
  test(`scripts, fixtures and the config work with ${form}`, async (context) => {
    const server = await (await createSite(files)).serve();
    context.after(() => server.stop());
    assert.equal(await server.call("greet"), "Café\n😀");
    assert.equal((await server.call("docs.shop__Café Menu.get", "one")).dish, "Crêpe");
    assert.equal((await (await server.request("/server-methods/manifest")).json()).limits.batch, 7);
  });
}

async function assertStops(files, ...texts) {
  const started = (await createSite({ ...CLEAN, ...files })).serve().then((server) => server.stop());
  await assert.rejects(started, ({ message }) => texts.every((text) => message.includes(text)));
}

for (const path of [
  "server-methods.toml",
  "apps/shop/lib/prix d'été.ts",
  "apps/shop/fixtures/Café Menu.fixture.json",
]) {
  test(`${path} in a legacy code page is refused, naming the file and the way out`, () =>
    assertStops({ [path]: Buffer.from(CLEAN[path], "latin1") }, path, "UTF-8"));
}

test("an error in a UTF-16 file with CRLF line ends has the right line and column", () =>
  assertStops({ "apps/shop/methods/index.ts": utf16("\ufeff// é\r\n\r\nconst é = ;") }, "index.ts:3:11"));

// Runs each suite under browser/ in both browsers, on both transports.
import { cpSync } from "node:fs";
import { join } from "node:path";
import { after, describe, test } from "node:test";
import { launchChromium, launchFirefox } from "../support/browser.mjs";
import { root } from "../support/site.mjs";
import batching from "./browser/batching.mjs";
import deploys from "./browser/deploys.mjs";
import exceptions from "./browser/exceptions.mjs";
import forms from "./browser/forms.mjs";
import handlers from "./browser/handlers.mjs";
import loading from "./browser/loading.mjs";
import retries from "./browser/retries.mjs";
import signIn from "./browser/sign-in.mjs";
import streams from "./browser/streams.mjs";
import values from "./browser/values.mjs";
import watch from "./browser/watch.mjs";
import { serveLabWithUsers, TRANSPORTS } from "./lab.mjs";
import { Tap } from "./tap.mjs";

const SUITES = { loading, forms, handlers, exceptions, values, batching, retries, streams, watch, signIn, deploys };
const POLICIES = { plain: "", csp: "script-src 'self' 'wasm-unsafe-eval'", "csp-without-wasm": "script-src 'self'" };

const html = (transport, policy) => `<!doctype html><meta charset="utf-8"><link rel="icon" href="data:,">
${policy && `<meta http-equiv="Content-Security-Policy" content="${policy}">`}
<script src="/probe.js"></script>
<script src="/server-methods/client.js" data-transport="${transport}"></script>
<script src="/next-script.js"></script>`;

const pages = [...TRANSPORTS, "auto"].flatMap((transport) =>
  Object.entries(POLICIES).map(([name, policy]) => [`public/${transport}/${name}.html`, html(transport, policy)]),
);
// Pages come through the tap, so to them the server's own address is another origin.
const tap = await Tap.start();
const env = { SERVER_METHODS_HTTP_CORS_ORIGINS: tap.url };
const { site, server } = await serveLabWithUsers(Object.fromEntries(pages), { env });
cpSync(join(root, "client/dist"), join(site.folder, "public/package"), { recursive: true });
after(() => {
  tap.close();
  return server.stop("SIGKILL");
});

for (const [browserName, launch] of Object.entries({ Chromium: launchChromium, Firefox: launchFirefox })) {
  describe(browserName, () => {
    let browser, page;
    const run = (script, ...args) => page.evaluate(script, ...args);
    async function open(path) {
      browser ??= await launch();
      page ??= await browser.newPage();
      await page.goto(tap.url + path);
    }
    after(() => browser?.close());

    for (const transport of TRANSPORTS) {
      // Each test starts on a freshly loaded page, with nothing recorded.
      const inPage = (name, body) =>
        test(name, { timeout: 60_000 }, async (context) => {
          tap.reset();
          tap.target = server.url;
          await open(`/${transport}/plain.html`);
          await run(() => globalThis.firstSum);
          tap.reset();
          await body(context);
        });
      for (const [name, suite] of Object.entries(SUITES)) {
        describe(`${name} by ${transport}`, () =>
          suite({ test: inPage, run, open, tap, server, transport, browserName }));
      }
    }
  });
}

/* global $app, $method, $t */
// A site whose methods wait on a mock server, so that a test decides the order in which keyed calls end.
import { doctype, doctypeFiles, methods } from "./sources.mjs";

export const KEYED_FILES = {
  "server-methods.toml": "[outbound]\nseconds = 25",
  ...doctypeFiles({
    Sale: doctype({ item: { type: "Text", index: true } }, { permissions: { public: ["read", "create"] } }),
  }),
  "apps/shop/methods/index.js": methods({
    double: () => $method({ access: "public", params: { value: $t.int() }, returns: $t.int() }, (value) => value * 2),
    ask: () =>
      $method({ access: "public", params: { url: $t.string() }, returns: $t.int() }, async (url) => {
        return (await fetch(url)).status;
      }),
    askThenSell: () =>
      $method({ access: "public", params: { url: $t.string() }, returns: $t.string() }, async (url) => {
        await fetch(url);
        return (await $app.doctype("Sale").insert({ item: url })).id;
      }),
    sellThenAsk: () =>
      $method({ access: "public", params: { url: $t.string() } }, async (url) => {
        await $app.doctype("Sale").insert({ item: url });
        await fetch(url);
      }),
    claim: () =>
      $method({ access: "public", params: { item: $t.string() }, returns: $t.string() }, async (item) => {
        const sales = $app.doctype("Sale");
        if (await sales.count().where("item", "=", item)) return "taken";
        await sales.insert({ item });
        return "yours";
      }),
  }),
};

export const keyed = (key, method, ...params) => ({ jsonrpc: "2.0", id: 1, method, params, meta: { key } });

export const sold = (server, item) => server.call("docs.shop__Sale.count", { where: [["item", "=", item]] });

export const allowing = (mock) => ({ SERVER_METHODS_OUTBOUND_ALLOW_HOSTS: mock.host });

// The rate limit shows whom the server takes a caller to be: each address gets one call.
import assert from "node:assert/strict";
import { test } from "node:test";
import { PASSWORD } from "../support/site.mjs";
import { request } from "./ledger.mjs";
import { ADMIN, copySite, serveDuring, serveLedger } from "./sites.mjs";

/** Whether each of these values of X-Forwarded-For counted as a new caller. */
async function newCallers(t, http, forwardedFor) {
  const server = await serveLedger(t, { http, limits: { rate_per_second: 0.001, rate_burst: 1 } });
  const verdicts = [];
  for (const value of forwardedFor) {
    const response = await server.post(JSON.stringify(request("echo", 1)), value ? { "x-forwarded-for": value } : {});
    verdicts.push("result" in (await response.json()));
  }
  return verdicts;
}

test("X-Forwarded-For is ignored by default, and from a peer that is not listed", async (t) => {
  for (const http of [{}, { trusted_proxies: "127.0.0.9" }]) {
    assert.deepEqual(await newCallers(t, http, ["192.0.2.1", "192.0.2.2"]), [true, false]);
  }
});

test("a trusted proxy names the caller", async (t) => {
  const headers = ["192.0.2.1", "192.0.2.2", "2001:db8::1", "192.0.2.1"];
  assert.deepEqual(await newCallers(t, { trusted_proxies: "127.0.0.1" }, headers), [true, true, true, false]);
});

test("the caller is the last address that is not a trusted proxy, whatever they put before it", async (t) => {
  const http = { trusted_proxies: "127.0.0.1,198.51.100.0/24" };
  const headers = ["192.0.2.1", "192.0.2.7, 192.0.2.1", "192.0.2.1, 198.51.100.5", "192.0.2.2, 198.51.100.5"];
  assert.deepEqual(await newCallers(t, http, headers), [true, false, false, true]);
});

test("a header that cannot be read counts as the proxy itself", async (t) => {
  const headers = [null, "unknown", "192.0.2.1, unknown"];
  assert.deepEqual(await newCallers(t, { trusted_proxies: "127.0.0.1" }, headers), [true, false, false]);
});

test("the session cookie is Secure when a trusted proxy reports HTTPS, and not over plain HTTP", async (t) => {
  const site = await copySite("ledger");
  await site.addUser(ADMIN);
  const server = await serveDuring(t, site, { http: { trusted_proxies: "127.0.0.1" } });
  const login = JSON.stringify(request("auth.login", ADMIN, PASSWORD));
  const cookieOver = async (scheme) =>
    (await server.post(login, { "x-forwarded-proto": scheme })).headers.get("set-cookie");
  assert.match(await cookieOver("https"), /; Secure/);
  assert.doesNotMatch(await cookieOver("http"), /Secure/);
});

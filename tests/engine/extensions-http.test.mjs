import assert from "node:assert/strict";
import { after, test } from "node:test";
import { SAMPLE_ROUTES, startMock } from "./extensions-mock.mjs";
import { serveExtensions } from "./extensions-site.mjs";

const mock = await startMock(SAMPLE_ROUTES);
const shop = await serveExtensions({ allow: [mock] });
after(() => shop.stop().then(mock.close));

const evaluate = (body) => shop.evaluate(body, { base: mock.url, echo: `${mock.url}/echo` });
const sent = (call) => evaluate(`return simpleHttpClient.${call}.getJsonBody();`);

test("get sends its query and its headers", async () => {
  const { method, url, headers, body } = await sent(`get(echo + "?seat=4", { "X-Shop": "north" })`);
  assert.deepEqual([method, url, headers["x-shop"], body], ["GET", "/echo?seat=4", "north", ""]);
});

test("head gives headers and no body", async () => {
  const body = `var r = simpleHttpClient.head(echo); return [r.getCode(), r.getHeader("x-seat"), r.getBody() || ""];`;
  assert.deepEqual(await evaluate(body), [200, "12", ""]);
});

for (const [call, verb] of [
  ["post(", "POST"],
  ["put(", "PUT"],
  ["patch(", "PATCH"],
  ["delete(", "DELETE"],
  ["postJSON(", "POST"],
  [`method("PUT", `, "PUT"],
]) {
  test(`${call}…) sends JSON by ${verb}, with 0 as 0`, async () => {
    const { method, headers, body } = await sent(`${call}echo, {}, { count: 0, half: 0.5, whole: 0.5 * 2 })`);
    assert.deepEqual([method, body], [verb, `{"count":0,"half":0.5,"whole":1}`]);
    assert.match(headers["content-type"], /^application\/json/);
  });
}

test("headers and body may be left out", async () => {
  for (const call of ["post(echo)", "post(echo, null)", "delete(echo, {})"]) assert.equal((await sent(call)).body, "");
});

test("a HashMap serves as headers and as a body", async () => {
  const { headers, body } = await evaluate(`var headers = new HashMap(), body = new HashMap();
    headers.put("Authorization", simpleHttpClient.basicCredentials("a", "b")); body.put("count", 0);
    return simpleHttpClient.post(echo, headers, body).getJsonBody();`);
  assert.deepEqual([headers.authorization, body], ["Basic YTpi", `{"count":0}`]);
});

test("a script's own Content-Type is the only one sent", async () => {
  const { headers } = await sent(`post(echo, { "Content-Type": "application/vnd.shop+json" }, {})`);
  assert.equal(headers["content-type"], "application/vnd.shop+json");
});

test("postForm encodes its fields", async () => {
  const { headers, body } = await sent(`postForm(echo, {}, { name: "a&b =å", count: 0 })`);
  assert.match(headers["content-type"], /^application\/x-www-form-urlencoded/);
  assert.deepEqual(Object.fromEntries(new URLSearchParams(body)), { name: "a&b =å", count: "0" });
});

test("a response answers through methods and properties alike", async () => {
  const [methods, properties, seat, absent] = await evaluate(`var r = simpleHttpClient.get(echo); return [
    [r.isSuccessful(), r.getCode(), r.getBody(), r.getJsonBody(), r.getHeaders()],
    [r.successful, r.code, r.body, r.jsonBody, r.headers], r.getHeader("X-SEAT"), r.getHeader("absent")];`);
  assert.deepEqual(properties, methods);
  const [successful, code, body, json, headers] = methods;
  assert.deepEqual([successful, code, JSON.parse(body), seat, absent], [true, 200, json, "12", null]);
  assert.equal(String(headers["x-seat"]), "12");
});

for (const code of [404, 503]) {
  test(`a ${code} is returned, not thrown`, async () => {
    const body = `var r = simpleHttpClient.get(base + "/status?${code}"); return [r.isSuccessful(), r.code, r.body];`;
    assert.deepEqual(await evaluate(body), [false, code, "Sorry"]);
  });
}

test("getJsonBody gives null for an empty body, and throws on one that is not JSON", async () => {
  assert.equal(await sent("head(echo)"), null);
  await assert.rejects(sent(`get(base + "/status?200")`), { kind: "application", message: /not JSON/ });
});

test("a header with a line break throws, and nothing is sent", async () => {
  await assert.rejects(sent(`get(echo + "?split", { "X-Shop": "a\\r\\nX-Other: b" })`));
  assert.deepEqual(mock.requests("/echo?split"), []);
});

test("an I/O error that the script does not catch fails the call", async () => {
  await assert.rejects(sent(`get(base + "/drop")`), { kind: "application", message: /request to 127.0.0.1 failed/ });
  assert.equal(mock.requests("/drop").length, 1);
});

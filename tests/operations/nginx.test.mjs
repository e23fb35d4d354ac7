// deploy/nginx.conf in a real nginx, with only its ports and certificate changed.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { chmodSync, readFileSync, writeFileSync } from "node:fs";
import { request as httpsRequest } from "node:https";
import { join } from "node:path";
import { json } from "node:stream/consumers";
import { after, before, test } from "node:test";
import { freePort } from "../support/postgres.mjs";
import { eventually } from "../support/rpc.mjs";
import { PASSWORD, root, scratchFolder } from "../support/site.mjs";
import { request } from "./ledger.mjs";
import { ADMIN, copySite, variables } from "./sites.mjs";
import { exchange, JSON_TYPE, openSocket } from "./wire.mjs";

const folder = scratchFolder();
const proxy = {};
let server, nginx, ca;

function writeConfig(plainPort, securePort) {
  const example = readFileSync(join(root, "deploy/nginx.conf"), "utf8")
    .replace("127.0.0.1:8080", new URL(server.url).host)
    .replace("listen 80", `listen 127.0.0.1:${plainPort}`)
    .replace("listen 443", `listen 127.0.0.1:${securePort}`)
    .replaceAll("/etc/ssl/example.com", folder);
  const paths = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((name) => `${name}_temp_path ${name};`);
  const http = ["access_log off;", ...paths, example].join("\n");
  writeFileSync(join(folder, "nginx.conf"), `daemon off; pid nginx.pid; events {} http {\n${http}}`);
}

before(async () => {
  const site = await copySite("ledger");
  await site.addUser(ADMIN);
  server = await site.serve({ env: variables({ http: { trusted_proxies: "127.0.0.1" } }) });

  const certificate = "req -x509 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1";
  const output = "-keyout privkey.pem -out fullchain.pem";
  execFileSync("openssl", `${certificate} ${output}`.split(" "), { cwd: folder, stdio: "ignore" });
  ca = readFileSync(join(folder, "fullchain.pem"));
  chmodSync(folder, 0o755); // started by root, nginx's workers run as another user

  const ports = [await freePort(), await freePort()];
  Object.assign(proxy, { plain: { url: `http://127.0.0.1:${ports[0]}` }, url: `https://127.0.0.1:${ports[1]}` });
  writeConfig(...ports);
  const env = { PATH: `${process.env.PATH}:/usr/sbin` };
  nginx = spawn("nginx", ["-p", folder, "-c", "nginx.conf", "-e", "stderr"], { env, stdio: "inherit" });
  await once(nginx, "spawn");
  await eventually(() => exchange(proxy.plain, "/").catch(() => false));
});

after(async () => {
  if (nginx?.kill()) await once(nginx, "close");
  await server.stop();
});

async function post(message, headers) {
  const options = { method: "POST", ca, agent: false, headers: { ...JSON_TYPE, origin: proxy.url, ...headers } };
  return (await once(httpsRequest(`${proxy.url}/rpc`, options).end(JSON.stringify(message)), "response"))[0];
}

test("plain HTTP is sent to HTTPS", async () => {
  assert.equal((await exchange(proxy.plain, "/page?a=1")).headers.location, "https://127.0.0.1/page?a=1");
});

test("a body above nginx's own default limit passes", async () => {
  const text = "x".repeat(2 << 20);
  assert.equal((await json(await post(request("echo", text)))).result, text);
});

test("signing in gives a Secure cookie, which counts over HTTPS and on a WebSocket", async (t) => {
  const [setCookie] = (await post(request("auth.login", ADMIN, PASSWORD))).resume().headers["set-cookie"];
  assert.match(setCookie, /; Secure/);
  const cookie = setCookie.split(";")[0];
  assert.equal((await json(await post(request("auth.me"), { cookie }))).result.email, ADMIN);
  const socket = await openSocket(t, proxy, { ca, origin: proxy.url, headers: { cookie } });
  assert.equal((await socket.start("auth.me").reply()).result.email, ADMIN);
});

test("a stream's items arrive one by one", { timeout: 10_000 }, async () => {
  const response = await post(request("docs.ledger__Entry.watch"), { accept: "application/x-ndjson" });
  assert.match(String(await once(response, "data")), /rpc\.open/);
  const [item] = await Promise.all([once(response, "data"), server.call("record", "streamed")]);
  assert.match(String(item), /streamed/);
  response.destroy();
});

// node serve.mjs NAME HOST:PORT serves servers/NAME.mjs at /rpc, and the script pages/PAGE.mjs at /PAGE.js.
import { createServer } from "node:http";
import { WebSocketServer } from "ws";
import { gzippedPage } from "./bundle.mjs";

const [name, address] = process.argv.slice(2);
const { handleRequest, handleSockets } = await import(`./servers/${name}.mjs`);

const server = createServer(async (request, response) => {
  if (request.url.startsWith("/rpc")) return handleRequest(request, response);
  const page = /^\/([\w-]+)\.js$/.exec(request.url)?.[1];
  if (!page) return response.writeHead(200, { "content-type": "text/html" }).end("<!doctype html><title>Peer</title>");
  const script = await gzippedPage(page);
  response.writeHead(200, { "content-type": "text/javascript", "content-encoding": "gzip" }).end(script);
});
handleSockets?.(new WebSocketServer({ server }));

const [host, port] = address.split(":");
server.listen(Number(port), host);

import { launchChromium } from "../../support/browser.mjs";
import { serveSite } from "../data/site.mjs";
import { loadScript, timeBursts, timeSequence, timeValidation } from "../measure/in-page.mjs";
import { atMost, count, figure } from "../measure/report.mjs";
import { alternate } from "../measure/rounds.mjs";
import { bundlePage } from "../peers/bundle.mjs";
import { startNodePeer } from "../peers/launch.mjs";

const CALLS = 1000;
const ITEMS = 1000;

const ourClient = (dataset) => ({ server: "ours", script: { src: "/server-methods/client.js", dataset } });
const peerClient = (server, page) => ({ server, script: { src: `/${page}.js` } });

const OURS = "our client";
const CLIENTS = {
  [OURS]: ourClient(),
  "our client, HTTP only": ourClient({ transport: "http" }),
  "Cap'n Web, HTTP": peerClient("capnweb", "capnweb-batch"),
  "Cap'n Web, WebSocket": peerClient("capnweb", "capnweb-socket"),
  "tRPC, batch link": peerClient("trpc", "trpc-batch"),
  "tRPC, WebSocket": peerClient("trpc", "trpc-socket"),
  "bare WebSocket echo": peerClient("echo", "echo"),
};

/** Starts Chromium and the clients' servers. Resolves to its version, and a way to open each client's page. */
async function prepare(run, names) {
  const servers = {};
  for (const name of new Set(names.map((name) => CLIENTS[name].server))) {
    servers[name] = run.own(await (name === "ours" ? serveSite() : startNodePeer(name)));
  }
  const browser = await launchChromium();
  run.own({ stop: () => browser.close() });
  const opener = ({ server, script }) => async () => {
    const context = await browser.createBrowserContext(); // its cache is empty
    const page = await context.newPage();
    await page.goto(servers[server].url);
    // While the debugger watches the network, it is sent a copy of every request and WebSocket frame.
    await page._client().send("Network.disable");
    return { page, context, firstResult: await page.evaluate(loadScript, script) };
  };
  const openers = Object.fromEntries(names.map((name) => [name, opener(CLIENTS[name])]));
  return { version: await browser.version(), openers };
}

/** Resolves to a figure for each contender, in their order. The first round only warms up. */
async function time(run, contenders, measure) {
  const samples = await alternate(contenders, 1 + run.browserRounds, measure);
  return Object.entries(samples).map(([name, times]) => figure(name, times.slice(1), "ms"));
}

const inPage = (work, ...args) => async (page) => {
  await page.bringToFront();
  return page.evaluate(work, ...args);
};

async function timeClients(run, names, measure) {
  const { version, openers } = await prepare(run, names);
  const pages = {};
  for (const name of names) pages[name] = (await openers[name]()).page;
  return { version, figures: await time(run, pages, measure) };
}

/** The target applies to the fastest peer. */
function besidePeers(subject, peers, target) {
  const [best, ...rest] = peers.toSorted((a, b) => a.median - b.median);
  return [{ subject, other: best, target }, ...rest.map((other) => ({ subject, other }))];
}

const BATCH_PEERS = ["Cap'n Web, HTTP", "tRPC, batch link"];
const SOCKET_PEERS = ["Cap'n Web, WebSocket", "tRPC, WebSocket"];

export async function burst(run) {
  const names = [OURS, "our client, HTTP only", ...BATCH_PEERS, ...SOCKET_PEERS];
  const { version, figures } = await timeClients(run, names, inPage(timeBursts, CALLS, 3));
  const [ours, oursByHttp, ...peers] = figures;
  return {
    title: `${count(CALLS)} calls at once, ${version}`,
    lines: [...besidePeers(ours, peers, atMost(0.5)), { subject: oursByHttp, other: peers[0] }],
  };
}

export async function sequence(run) {
  const names = [OURS, "bare WebSocket echo", ...SOCKET_PEERS];
  const { version, figures } = await timeClients(run, names, inPage(timeSequence, run.repeats));
  const [ours, echo, ...peers] = figures;
  return {
    title: `one call after another, ${version}`,
    lines: [...besidePeers(ours, peers, atMost(1)), { subject: ours, other: echo, target: atMost(1) }],
  };
}

export async function firstResult(run) {
  const { version, openers } = await prepare(run, [OURS, ...BATCH_PEERS]);
  const [ours, ...peers] = await time(run, openers, async (open) => {
    const { context, firstResult } = await open();
    await context.close();
    return firstResult;
  });
  return { title: `from script tag to first result, empty cache, ${version}`, lines: besidePeers(ours, peers) };
}

export async function validation(run) {
  const { version, openers } = await prepare(run, [OURS]);
  const pages = { [OURS]: (await openers[OURS]()).page, zod: (await openers[OURS]()).page };
  await pages.zod.addScriptTag({ content: await bundlePage("zod") }); // replaces `countIssues`
  const [subject, other] = await time(run, pages, inPage(timeValidation, ITEMS, run.repeats));
  return { title: `checking an argument of ${count(ITEMS)} objects, ${version}`, lines: [{ subject, other }] };
}

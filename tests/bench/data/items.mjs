// The table that the read benchmarks use. Rows that need the same size share one copy.
import { scratchFolder } from "../../support/site.mjs";
import { startPocketBase } from "../peers/launch.mjs";
import { fillSite, fillSqlite } from "./bulk.mjs";
import { benchSite } from "./site.mjs";

export const CATEGORIES = 100;

/** What items.sql and pocketbase-items.sql store for the number `n`. */
export const item = (n) => ({ title: `Item ${n}`, category: `c${n % CATEGORIES}`, stock: n + 1 });

/** Each file makes ids as long as those that its server would make. This is ours. */
export const itemId = (n) => `item000000000000${10_000_000_000 + n}`;

export async function siteWithItems(count, database) {
  const site = await benchSite({ database });
  await (await site.serve()).stop(); // the first start makes the tables
  await fillSite(site, "items.sql", count);
  return site;
}

async function pocketBaseWithItems(count) {
  const folder = scratchFolder();
  await (await startPocketBase({ dataFolder: folder })).stop();
  fillSqlite(`${folder}/data.db`, "pocketbase-items.sql", count);
  return folder;
}

const sites = {};
const pocketBaseFolders = {};

export const serveItems = async (count) => (sites[count] ??= await siteWithItems(count)).serve();

export const servePocketBaseItems = async (count) =>
  startPocketBase({ dataFolder: (pocketBaseFolders[count] ??= await pocketBaseWithItems(count)) });

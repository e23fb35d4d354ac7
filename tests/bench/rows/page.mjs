import assert from "node:assert/strict";
import { seeded } from "../../support/random.mjs";
import { CATEGORIES, item, itemId, serveItems, servePocketBaseItems } from "../data/items.mjs";
import { CONNECTIONS, latencies, load, rpc } from "../measure/load.mjs";
import { atLeast, atMost, count } from "../measure/report.mjs";

const PAGE = 20;
const FETCHED_IDS = 1000;

const times = (length, make) => Array.from({ length }, (_, index) => make(index));
const ownFields = ({ title, category, stock }) => ({ title, category, stock });

function checkPage(docs, category) {
  assert.deepEqual(docs.map(ownFields), times(PAGE, (place) => item(place * CATEGORIES + category)));
}

export function ourPages(servers, documents, counted) {
  const exchanges = times(CATEGORIES, (category) => {
    const query = { where: [["category", "=", item(category).category]], limit: PAGE };
    return rpc("docs.bench__Item.select", [counted ? query : { ...query, count: false }], (result) => {
      checkPage(result.docs, category);
      if (counted) assert.equal(result.count, documents / CATEGORIES);
    });
  });
  return { servers, exchanges };
}

function pocketBasePages(servers, documents, counted) {
  const exchanges = times(CATEGORIES, (category) => {
    const query = { filter: `category='${item(category).category}'`, sort: "@rowid", perPage: PAGE };
    return {
      path: `/api/collections/items/records?${new URLSearchParams({ ...query, skipTotal: !counted })}`,
      check({ items, totalItems }) {
        checkPage(items, category);
        assert.equal(totalItems, counted ? documents / CATEGORIES : -1);
      },
    };
  });
  return { servers, exchanges };
}

function ourGets(servers, documents) {
  const random = seeded(documents);
  const exchanges = times(FETCHED_IDS, () => {
    const n = random.below(documents);
    return rpc("docs.bench__Item.get", [itemId(n)], (doc) => assert.deepEqual(ownFields(doc), item(n)));
  });
  return { servers, exchanges };
}

export async function page(run, scale = 1) {
  const documents = run.documents * scale;
  const ours = [run.own(await serveItems(documents))];
  const peer = [run.own(await servePocketBaseItems(documents))];
  const contenders = {
    "page with count": ourPages(ours, documents, true),
    PocketBase: pocketBasePages(peer, documents, true),
    "page without count": ourPages(ours, documents, false),
    "PocketBase, skipTotal": pocketBasePages(peer, documents, false),
  };
  const results = await load(run, contenders, CONNECTIONS);
  const line = (subject, other) => ({ subject: results[subject].rate, other: results[other].rate, target: atLeast(2) });
  return {
    title: `a filtered page of ${PAGE} out of ${count(documents)} documents, ${CONNECTIONS} connections`,
    lines: [line("page with count", "PocketBase"), line("page without count", "PocketBase, skipTotal")],
  };
}

export async function growth(run) {
  const works = {
    get: ourGets,
    "page without count": (servers, documents) => ourPages(servers, documents, false),
    "page with count": (servers, documents) => ourPages(servers, documents, true),
  };
  const [small, large] = [run.documents, run.documents * 10];
  const label = (work, documents) => `${work}, ${count(documents)}`;
  const contenders = {};
  for (const documents of [small, large]) {
    const servers = [run.own(await serveItems(documents))];
    for (const [work, make] of Object.entries(works)) contenders[label(work, documents)] = make(servers, documents);
  }
  const results = await latencies(run, contenders);
  return {
    title: "the median time of a read as the documents grow tenfold, one connection",
    lines: Object.keys(works).map((work) => ({
      subject: results[label(work, large)],
      other: results[label(work, small)],
      target: atMost(2),
    })),
  };
}

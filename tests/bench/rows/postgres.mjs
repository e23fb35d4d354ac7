import { startPostgres } from "../../support/postgres.mjs";
import { siteWithItems } from "../data/items.mjs";
import { CONNECTIONS, load } from "../measure/load.mjs";
import { count } from "../measure/report.mjs";
import { loadInserts, ourInserts } from "./insert.mjs";
import { ourPages } from "./page.mjs";

export async function postgres(run) {
  const site = await siteWithItems(run.documents, run.own(await startPostgres()).url);
  const nodes = [run.own(await site.serve()), run.own(await site.serve())];
  const oneAndTwo = (work, contender) => ({
    [`${work}, one node`]: contender(nodes.slice(0, 1)),
    [`${work}, two nodes`]: contender(nodes),
  });
  const pages = (servers) => ourPages(servers, run.documents, true);
  // Reads go first, since the inserts leave work for autovacuum.
  const reads = await load(run, oneAndTwo("page with count", pages), CONNECTIONS);
  const writes = await loadInserts(run, oneAndTwo("insert", ourInserts), CONNECTIONS);
  return {
    title: `PostgreSQL, ${count(run.documents)} documents, ${CONNECTIONS} connections in all`,
    lines: [writes, reads].map(Object.values).map(([one, two]) => ({ subject: two.rate, other: one.rate })),
  };
}

// The sites under sites/, copied to a temporary folder, on either store.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { after } from "node:test";
import { startPostgres } from "../support/postgres.mjs";
import { eventually } from "../support/rpc.mjs";
import { createSite, freshDatabase } from "../support/site.mjs";

export const STORES = ["SQLite", "PostgreSQL"];
export const ADMIN = "admin@example.com";

let ownCluster;
after(async () => (await ownCluster)?.stop());

/** The value of `--database` for an empty database; SQLite needs none. */
export async function emptyDatabase(store) {
  if (store === "SQLite") return undefined;
  return freshDatabase(process.env.TEST_POSTGRES_URL ?? (await (ownCluster ??= startPostgres())).url);
}

export async function copySite(name, { files, database, program } = {}) {
  const site = await createSite(files, { database, program });
  cpSync(new URL(`sites/${name}`, import.meta.url), site.folder, { recursive: true });
  return site;
}

/** `{ limits: { batch: 3 } }` as the variables that set it. */
export function variables(settings) {
  const entries = Object.entries(settings).flatMap(([section, keys]) =>
    Object.entries(keys).map(([key, value]) => [`SERVER_METHODS_${section}_${key}`.toUpperCase(), String(value)]),
  );
  return Object.fromEntries(entries);
}

/** Serves `site` until the test `t` ends. */
export async function serveDuring(t, site, settings = {}) {
  const server = await site.serve({ env: variables(settings) });
  t.after(() => server.stop("SIGKILL"));
  return server;
}

export const serveLedger = async (t, settings) => serveDuring(t, await copySite("ledger"), settings);

/** Waits until the ledger's slow method or job with this label has started. */
export const began = (server, label) => eventually(() => server.log().includes(`began ${label}`));

/** Runs a command that must succeed, and resolves to all that it printed. */
export async function succeed(running) {
  const { code, stdout, stderr } = await running;
  assert.equal(code, 0, stdout + stderr);
  return stdout + stderr;
}

/** Runs a command that must fail in good order, and resolves to its complaint. */
export async function refuse(running) {
  const { code, stdout, stderr } = await running;
  assert.ok(code === 1 || code === 2, `exit code ${code}\n${stdout}${stderr}`);
  assert.doesNotMatch(stdout, /listening on/);
  return stderr;
}

// Fills the archive site with one of everything that a database holds, and checks that a copy has it all.
import assert from "node:assert/strict";
import { eventually } from "../support/rpc.mjs";
import { ADMIN } from "./sites.mjs";

const CURATOR = "curator@example.com";
const FIFTY_YEARS = 50 * 365 * 86_400;
const NORTH = { organization: "north" };

export const SPECIMEN = {
  text: "Quartz, æøå, 水晶, 🪨",
  long_text: "two\nlines,\ta 'quote', a \"double\" and a \\ backslash",
  data: "007",
  code: "if (a < b) { return; }",
  email: "finder@example.com",
  password: "a field's own secret",
  integer: Number.MAX_SAFE_INTEGER,
  float: 0.1 + 0.2,
  currency: 123456789.123456,
  check: 1,
  select: "Fossil",
  date: "2024-02-29",
  datetime: "2024-02-29T23:59:59.999Z",
  time: "08:30:00",
  json: { z: [1, 2.5, null, "three"], a: { nested: true } },
  parts: [{ name: "Tip" }, { name: "Base" }, { name: "Middle" }],
};

const captionExtension = (word) => `
function getScriptMetadata() {
  return {
    id: "caption", displayName: "Caption", version: 1, async: false, events: ["CAPTION"],
    parameters: {
      fields: [{ name: "wing", type: "TEXT", required: true }, { name: "key", type: "SECRET", required: true }],
      configurationLevels: ["SYSTEM", "ORGANIZATION"],
    },
  };
}
function executeScript() {
  extensionLogger.logInfo("captioned");
  return ["${word}", extensionParameters.wing, extensionParameters.key.length].join(" ");
}`;

/** Resolves to the running server, and its administrator. */
export async function populate(site) {
  await site.addUser(ADMIN, ["System Admin"]);
  await site.addUser(CURATOR, ["/Museum/Curator"]);
  const server = await site.serve();
  const admin = await server.as(ADMIN);
  const specimens = (operation, ...params) => admin.call(`docs.archive__Specimen.${operation}`, ...params);

  const shelf = await admin.call("docs.archive__Shelf.insert", { name: "Top" });
  await specimens("submit", (await specimens("insert", { ...SPECIMEN, shelf: shelf.id })).id);
  await specimens("insert", {});
  const edges = { text: "", integer: -1, float: -0.015625, currency: -0.000001, check: 0, json: "null" };
  const cancelled = await specimens("insert", edges);
  await specimens("submit", cancelled.id);
  await specimens("cancel", cancelled.id);
  await specimens("delete", (await specimens("insert", {})).id);

  const curator = await (await server.as(CURATOR)).call("auth.me");
  await admin.call("roles.create", "/Museum/Guide");
  await admin.call("roles.grant", "/Museum", curator.id, 4);
  await admin.call("roles.grant", "/Museum/Guide", "/Museum/Curator", 6);

  await admin.call("extensions.save", "caption", captionExtension("Hall"));
  await admin.call("extensions.save", "caption", captionExtension("Annex"), NORTH);
  await admin.call("extensions.configure", "caption", { wing: "east", key: "0123456789" });
  await admin.call("extensions.configure", "caption", { wing: "west" }, NORTH);
  await admin.call("caption", {});

  await admin.call("order", "Later", FIFTY_YEARS);
  await admin.call("order", "Sooner", 0);
  await eventually(async () => (await admin.call("system.queue.list")).runs.some((run) => run.lastError));
  return { server, admin };
}

/** All that the site shows of its data, but for what changes with time. */
export async function snapshot({ call }) {
  const documents = async (doctype) => {
    const { docs } = await call(`docs.${doctype}.select`, { sort: "id" });
    return Promise.all(docs.map(({ id }) => call(`docs.${doctype}.get`, id)));
  };
  const { runs } = await call("system.queue.list");
  return {
    specimens: await documents("archive__Specimen"),
    shelves: await documents("archive__Shelf"),
    users: await documents("core__User"),
    roles: await call("roles.tree"),
    members: await call("roles.members", "/Museum/Curator"),
    grants: await call("roles.grants", "/Museum/Guide"),
    extensions: await call("extensions.list"),
    settings: await call("extensions.settings", "caption"),
    jobs: runs.map(({ id, name, createdAt }) => ({ id, name, createdAt })).sort((a, b) => (a.id < b.id ? -1 : 1)),
  };
}

/** What a snapshot cannot show: passwords, secrets, constraints, counters and jobs still work. */
export async function assertWorks(server) {
  const curator = await server.as(CURATOR);
  assert.equal(await curator.call("docs.archive__Specimen.count"), 3);

  const admin = await server.as(ADMIN);
  assert.equal(await admin.call("caption", {}), "Hall east 10");
  assert.equal(await admin.call("caption", NORTH), "Annex west 10");
  assert.equal((await admin.fail("docs.archive__Specimen.insert", { data: SPECIMEN.data })).kind, "conflict");
  assert.equal((await admin.call("docs.archive__Specimen.insert", {})).id, "SP-0005");

  await admin.call("docs.archive__Shelf.insert", { name: "Workshop" });
  await admin.call("order", "Newest", 0);
  const shelves = async () => (await admin.call("docs.archive__Shelf.select", { sort: "name" })).docs;
  await eventually(async () => {
    const failed = (await admin.call("system.queue.list")).runs.find((run) => run.lastError);
    // A retry is refused if the queue has just started the run by itself.
    if (failed) await admin.call("system.queue.retry", failed.id).catch(() => {});
    return (await shelves()).length >= 4;
  });
  const names = (await shelves()).map((shelf) => shelf.name);
  assert.deepEqual(names, ["Newest", "Sooner", "Top", "Workshop"]);
}

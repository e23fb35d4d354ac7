/* global $app */
// On random doctypes and documents, every way of reading is compared with the model of access-model.mjs.
import assert from "node:assert/strict";
import { before, describe, test } from "node:test";
import { seeded } from "../support/random.mjs";
import { eventually } from "../support/rpc.mjs";
import { may, mayLearn, randomFamily, sourceOf } from "./access-model.mjs";
import { prepareSite, start } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";
import { socketAs } from "./watching.mjs";

const SEEDS = Array.from({ length: Number(process.env.ACCESS_SEEDS ?? 6) }, (_, index) => index + 1);
const DOCUMENTS_OF_A_TYPE = 4;
const REFUSALS = ["forbidden", "unauthenticated"];

const worlds = SEEDS.map((seed) => {
  const random = seeded(seed);
  return { seed, random, family: randomFamily(random, `Seed${seed}`), docs: [] };
});
const sources = worlds.flatMap(({ family }) => family.map((type) => [type.name, sourceOf(type, family)]));
const site = await prepareSite(
  doctypeFiles({ ...Object.fromEntries(sources), Tag: doctype({}, { permissions: { public: ["delete"] } }) }),
);
const ROLES = { first: [], second: [], clerk: ["Clerk"] };
for (const [name, roles] of Object.entries(ROLES)) await site.addUser(`${name}@example.com`, roles);
const server = await start(site);
const people = [{ name: "anonymous", caller: server, isSignedIn: false, isClerk: false }];
for (const [name, roles] of Object.entries(ROLES)) {
  people.push({ name, caller: await server.as(`${name}@example.com`), isSignedIn: true, isClerk: roles.length > 0 });
}

const insertAs = (person, name, values) =>
  person.caller.script((name, values) => $app.doctype(name).bypass().insert(values), name, values);

async function populate({ random, family, docs }) {
  for (const type of family) {
    const parents = docs.filter((doc) => doc.type === type.parent);
    for (let made = 0; made < DOCUMENTS_OF_A_TYPE; made++) {
      const owner = random.pick(people);
      const parent = random.chance(0.85) ? random.pick(parents) : undefined;
      const secret = `<${type.name} ${made}>`;
      const tag = (await insertAs(owner, "Tag", {})).id;
      const { id } = await insertAs(owner, type.name, { secret, tag, parent: parent?.id });
      docs.push({ id, type, owner, parent, secret, tag });
    }
  }
}

/** `{ value }`, or `{ error }` with all that the caller was told. */
const settle = (promise) =>
  promise.then(
    (value) => ({ value }),
    (error) => ({ error: { ...error, message: error.message } }),
  );

function valueOr(whenRefused, { value, error }) {
  if (!error) return value;
  assert.ok(REFUSALS.includes(error.kind), error.message);
  return whenRefused;
}

/** A doctype's operations as a script has them, in the shapes that a page gets. */
function scriptStubs(caller, name) {
  const select = async (name) => {
    const docs = await $app.doctype(name).select().limit(2);
    return { count: docs.count, docs: await $app.doctype(name).select() };
  };
  return {
    get: (id) => caller.script((name, id) => $app.doctype(name).get(id), name, id),
    select: () => caller.script(select, name),
    count: () => caller.script((name) => $app.doctype(name).count(), name),
    update: (...args) => caller.script((name, args) => $app.doctype(name).update(...args), name, args),
  };
}
const WAYS = { page: (caller, name) => caller.docs(name), script: scriptStubs };

/** Runs each write in a script, undoes it, and resolves to the errors that they met. */
async function errorsOf(caller, name, docs) {
  const attempt = async (name, write, { id, tag, secret }) => {
    const documents = $app.doctype(name);
    const writes = {
      update: () => documents.update(id, { note: "changed" }),
      delete: () => documents.delete(id),
      updateAll: () => documents.update().where("secret", "=", secret).set({ note: "changed" }),
      deleteAll: () => documents.delete().where("secret", "=", secret),
      deleteTag: () => $app.doctype("Tag").delete(tag),
    };
    await writes[write]();
    throw new Error("Undone");
  };
  const errors = [];
  for (const { id, tag, secret } of docs) {
    for (const write of ["update", "delete", "updateAll", "deleteAll", "deleteTag"]) {
      const { error } = await settle(caller.script(attempt, name, write, { id, tag, secret }));
      errors.push({ error, write, givenId: write === "update" || write === "delete" ? id : undefined });
    }
  }
  return errors;
}

for (const world of worlds) {
  const { seed, random, family, docs } = world;
  const docsOf = (type) => docs.filter((doc) => doc.type === type);
  const readable = (person, type) => docsOf(type).filter((doc) => may(person, "read", doc));
  const cases = people.flatMap((person) => family.map((type) => ({ person, type })));

  function assertNoSecretLeaks(person, told) {
    const text = JSON.stringify(told);
    const leaked = docs.filter((doc) => text.includes(doc.secret) && !mayLearn(person, doc));
    assert.deepEqual(leaked.map((doc) => doc.secret), [], `${person.name} was told ${text}`);
  }

  describe(`seed ${seed}`, () => {
    before(() => populate(world));

    for (const [way, stubsOf] of Object.entries(WAYS)) {
      test(`get, select and count from a ${way} give just what the model allows`, async () => {
        for (const { person, type } of cases) {
          const stubs = stubsOf(person.caller, type.name);
          const expected = readable(person, type).map((doc) => doc.secret);
          const label = `${type.name} as ${person.name}`;
          const gets = await Promise.all(docsOf(type).map((doc) => settle(stubs.get(doc.id))));
          const got = gets.flatMap((outcome) => valueOr(null, outcome)?.secret ?? []);
          const page = valueOr({ docs: [], count: 0 }, await settle(stubs.select()));
          assert.deepEqual(got, expected, `get of ${label}`);
          assert.deepEqual(page.docs.map((doc) => doc.secret).sort(), expected, `select of ${label}`);
          assert.equal(page.count, expected.length, `the count of a select of ${label}`);
          assert.equal(valueOr(0, await settle(stubs.count())), expected.length, `count of ${label}`);
          assertNoSecretLeaks(person, [gets, page]);
        }
      });

      test(`an update from a ${way} answers with no more than the model allows`, async () => {
        for (const { person, type } of cases) {
          for (const doc of docsOf(type)) {
            const outcome = await settle(stubsOf(person.caller, type.name).update(doc.id, { note: way }));
            const answer = valueOr(null, outcome);
            assert.equal(answer !== null, may(person, "update", doc), `${doc.secret} as ${person.name}`);
            if (answer && !may(person, "read", doc)) assert.deepEqual(answer, { id: doc.id });
            assertNoSecretLeaks(person, outcome);
          }
        }
      });
    }

    test("a watch tells of just the documents that the model allows", async (context) => {
      const watches = [];
      for (const { person, type } of cases) {
        const socket = await socketAs(context, server, person.caller);
        const watch = socket.start(`docs.shop__${type.name}.watch`);
        await watch.opened();
        watches.push({ person, type, socket, watch });
      }
      for (const { type, id } of docs) await server.admin.docs(type.name).update(id, { note: "watched" });
      for (const { person, type, socket, watch } of watches) {
        const expected = new Set(readable(person, type).map((doc) => doc.id));
        const heard = () => new Set(watch.items().map((item) => item.id));
        await eventually(() => [...expected].every((id) => heard().has(id)));
        await socket.start("auth.me").reply();
        assert.deepEqual(heard(), expected, `${type.name} as ${person.name}`);
        assertNoSecretLeaks(person, watch.items());
      }
    });

    test("no error names a document that the model hides", async () => {
      for (const { id } of docsOf(family[0]).filter(() => random.chance(0.6))) {
        await server.admin.docs(family[0].name).submit(id);
      }
      for (const { person, type } of cases) {
        for (const { error, write, givenId } of await errorsOf(person.caller, type.name, docsOf(type))) {
          const text = JSON.stringify(error);
          const named = docs.filter((doc) => doc.id !== givenId && text.includes(doc.id));
          assert.notEqual(error.kind, "internal", text);
          assert.ok(named.every((doc) => mayLearn(person, doc)), `${write} told ${person.name} ${text}`);
          assertNoSecretLeaks(person, error);
        }
      }
    });
  });
}

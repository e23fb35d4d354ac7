/* global $app, Bun, ExtensionUtils, GSON, HashMap, queueJob */
// A value is masked for where it came from, and never for what it looks like.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { after, test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { startMock } from "./extensions-mock.mjs";
import { extension } from "./extensions-site.mjs";
import { openSite } from "./running-site.mjs";
import { background, doctype, doctypeFiles } from "./sources.mjs";

// The quote and the backslash are spelt differently at each depth of JSON.
const SECRET = 'open "sesame" \\ now';
const PASSWORD = { type: "Password" };
const TEXT = { type: "Text" };

/** Runs the function whose source is in the document's field `hook`, so that each test brings its own. */
const runHook = async (context) => {
  if (context.doc.hook) await (0, eval)(context.doc.hook)(context);
};
const storeNote = async ({ doc }) => {
  if (doc._note) await $app.doctype("Audit").insert({ label: doc._note.label, copy: doc._note.copy });
};

const mock = await startMock({ "/hook": (response) => response.end() });
after(() => mock.close());
const server = await openSite(
  {
    ...doctypeFiles({
      Account: doctype(
        {
          login: TEXT,
          password: PASSWORD,
          spare: PASSWORD,
          hook: { type: "Code" },
          copy: { type: "JSON" },
          keys: { type: "Reference Table", reference: "Key" },
        },
        {},
        { before_save: runHook, after_save: storeNote },
      ),
      Key: doctype({
        parent: { type: "Reference", reference: "Account" },
        login: TEXT,
        password: PASSWORD,
        remark: TEXT,
      }),
      Vault: doctype({ password: PASSWORD, text: TEXT }),
      Audit: doctype({ label: TEXT, copy: { type: "JSON" }, text: { type: "Long Text" } }),
    }),
    "apps/shop/events.js": `export default $events({ COPIED: { doc: "Shows a copy.", returns: $t.any() } });`,
    "apps/shop/background/audit.js": background((data) => $app.doctype("Audit").insert(data)),
  },
  { env: { SERVER_METHODS_OUTBOUND_ALLOW_HOSTS: mock.host } },
);
const { admin } = server;
const accounts = admin.docs("Account");
// The extension answers in code points, which no masking on the way back could hide.
const spellOut = "return Array.from(JSON.stringify(copy)).map(function (it) { return it.codePointAt(0); });";
await admin.call("extensions.save", "spell", extension(spellOut, { events: ["COPIED"] }));

const audited = (label) =>
  eventually(async () => (await admin.docs("Audit").select({ where: [["label", "=", label]] })).docs[0]);

/** Each keeps a copy somewhere. `read` gives back what arrived there. */
const PLACES = {
  "another document": { keep: (copy, label) => $app.doctype("Audit").insert({ label, copy }) },
  "a field of the same document": {
    isInDoc: true,
    keep: (copy, label, doc) => (doc.copy = copy),
    read: async (label, account) => (await accounts.get(account.id)).copy,
  },
  "job data": { keep: (copy, label) => queueJob("audit", { label, copy }) },
  "a dispatch payload": {
    keep: async (copy, label) =>
      $app.doctype("Audit").insert({ label, copy: await $app.dispatch("COPIED", { copy }) }),
    read: async (label) => JSON.parse(String.fromCodePoint(...(await audited(label)).copy)),
  },
  "a note for a later hook": { isInDoc: true, keep: (copy, label, doc) => (doc._note = { label, copy }) },
};

/** Saves with a hook that keeps what `make` gives in `place`, and resolves to what arrived there. */
async function keptCopy(place, make, save) {
  const { keep, read = async (label) => (await audited(label)).copy } = PLACES[place];
  const label = crypto.randomUUID();
  const hook = `(context) => (${keep})((${make})(context), "${label}", context.doc)`;
  return read(label, await save(hook));
}

const same = (copy) => copy;
/** `make` runs in the hook, and `open` turns its copy back into an object of fields. */
const COPIES = {
  doc: { make: ({ doc }) => doc },
  input: { make: ({ input }) => input },
  "a spread of doc": { make: ({ doc }) => ({ ...doc }) },
  "a diff made with Object.entries": {
    make: ({ doc, old }) => Object.entries(doc).map(([field, to]) => ({ field, from: old?.[field] ?? null, to })),
    open: (diff) => Object.fromEntries(diff.map(({ field, to }) => [field, to])),
  },
  "JSON.stringify(input)": { make: ({ input }) => JSON.stringify(input), open: JSON.parse },
  "JSON inside a longer text": {
    make: ({ input }) => `Saved ${JSON.stringify(input)}.`,
    open: (text) => JSON.parse(text.slice("Saved ".length, -1)),
  },
  "JSON inside JSON": {
    make: ({ input }) => JSON.stringify({ body: JSON.stringify(input) }),
    open: (text) => JSON.parse(JSON.parse(text).body),
  },
  "JSON.parse(JSON.stringify(doc))": { make: ({ doc }) => JSON.parse(JSON.stringify(doc)) },
  "GSON.toJson(doc)": { make: ({ doc }) => GSON.toJson(doc), open: JSON.parse },
  "new HashMap(doc)": { make: ({ doc }) => new HashMap(doc) },
  "the child rows": { make: ({ doc }) => doc.keys, open: (rows) => rows[0], hasRows: true },
  "the JSON of the child rows": {
    make: ({ input }) => JSON.stringify(input.keys),
    open: (text) => JSON.parse(text)[0],
    hasRows: true,
  },
};

for (const [name, { make, open = same, hasRows }] of Object.entries(COPIES)) {
  test(`**** stands for the password in ${name}, wherever a hook keeps that`, async () => {
    const fields = { login: "guest", password: SECRET };
    const save = (hook) => accounts.insert({ ...(hasRows ? { keys: [fields] } : fields), hook });
    const faults = [];
    for (const [place, { isInDoc }] of Object.entries(PLACES)) {
      // A document cannot hold itself.
      if (isInDoc && name === "doc") continue;
      const copy = await keptCopy(place, make, save);
      const { login, password } = open(copy);
      const isMasked = password === "****" && !/sesame|argon2/.test(JSON.stringify(copy));
      if (!isMasked || login !== "guest") faults.push({ place, login, password });
    }
    assert.deepEqual(faults, []);
  });
}

test("a copy that is made during an update of other fields holds no hash", async () => {
  const { id } = await accounts.insert({ password: SECRET });
  const names = ["a spread of doc", "a diff made with Object.entries", "GSON.toJson(doc)", "new HashMap(doc)"];
  for (const { make, open = same } of names.map((name) => COPIES[name])) {
    for (const place of Object.keys(PLACES)) {
      const copy = await keptCopy(place, make, (hook) => accounts.update(id, { hook, copy: null }));
      assert.equal(open(copy).password, "****", `${make} in ${place}`);
      assert.doesNotMatch(JSON.stringify(copy), /argon2/);
    }
  }
});

for (const place of Object.keys(PLACES)) {
  test(`text that only looks like the password is kept in ${place}`, async () => {
    const make = ({ doc, input }) => ({
      fields: { ...input },
      json: JSON.stringify(input),
      remark: `ask the ${doc.login}`,
    });
    const save = (hook) => accounts.insert({ login: "admin", password: "admin", hook });
    const { fields, json, remark } = await keptCopy(place, make, save);
    for (const { login, password } of [fields, JSON.parse(json)]) {
      assert.deepEqual([login, password], ["admin", "****"]);
    }
    assert.equal(remark, "ask the admin");
  });
}

test("child rows that look like one another's passwords are stored as sent", async () => {
  const { id } = await accounts.insert({ keys: [{ login: "admin", password: "admin" }, { remark: "ask the admin" }] });
  const [first, second] = (await accounts.get(id)).keys;
  assert.deepEqual([first.login, first.password, second.remark], ["admin", "****", "ask the admin"]);
});

test("a password that is someone's address leaves the lists that hold the address alone", async () => {
  const address = "alice@example.com";
  const list = await admin.docs("Audit").insert({ label: "list", copy: [address], text: address });
  const append = async ({ doc }) => {
    const [{ id, copy, text }] = await $app.doctype("Audit").select().where("label", "=", "list");
    await $app.doctype("Audit").update(id, { copy: [...copy, doc.login], text: `${text} ${doc.login}` });
  };
  await accounts.insert({ login: "bob@example.com", password: address, hook: String(append) });
  const { copy, text } = await admin.docs("Audit").get(list.id);
  assert.deepEqual(copy, ["alice@example.com", "bob@example.com"]);
  assert.equal(text, "alice@example.com bob@example.com");
});

test("what a method writes after it has set a password is stored as it is", async () => {
  const stored = await admin.script(async () => {
    await $app.doctype("Vault").insert({ password: "summer" });
    return $app.doctype("Vault").insert({ text: "summer" });
  });
  assert.equal(stored.text, "summer");
});

/** Resolves to what `inspect` gives in a before_save hook. */
const seenByHook = (inspect) =>
  keptCopy("another document", inspect, (hook) => accounts.insert({ password: SECRET, hook }));

test("a hook sees the password as an ordinary string", async () => {
  const inspect = ({ doc, input }) => ({
    type: typeof doc.password,
    length: doc.password.length,
    isSame: doc.password === input.password,
    digest: ExtensionUtils.md5(doc.password),
  });
  const digest = createHash("md5").update(SECRET).digest("hex");
  assert.deepEqual(await seenByHook(inspect), { type: "string", length: SECRET.length, isSame: true, digest });
});

test("a hook can verify the password, and filter by it", async () => {
  await admin.docs("Vault").insert({ text: SECRET });
  const hash = await admin.script((text) => Bun.password.hash(text), SECRET);
  const hook = async ({ doc }) => {
    const matches = await $app.doctype("Vault").count().where("text", "=", doc.password);
    doc.copy = { matches, isVerified: await Bun.password.verify(doc.password, doc.login) };
  };
  const { copy } = await accounts.insert({ login: hash, password: SECRET, hook: String(hook) });
  assert.deepEqual(copy, { matches: 1, isVerified: true });
});

test("a password that a hook gives to another Password field stays real", async () => {
  const hook = async ({ doc, input }) => {
    doc.spare = doc.password;
    await $app.doctype("User").insert({ email: "assigned@example.com", password: doc.password });
    const { password } = JSON.parse(JSON.stringify(input));
    await $app.doctype("User").insert({ email: "parsed@example.com", password });
  };
  const { id } = await accounts.insert({ password: SECRET, hook: String(hook) });
  assert.ok(await server.call("auth.token", "assigned@example.com", SECRET));
  assert.ok(await server.call("auth.token", "parsed@example.com", SECRET));

  const verifySpare = async ({ doc }) => (doc.copy = await Bun.password.verify(doc.login, doc.spare));
  assert.equal((await accounts.update(id, { login: SECRET, hook: String(verifySpare) })).copy, true);
});

test("a password that a hook sends with fetch stays real", async () => {
  const hook = ({ doc, input }) => fetch(doc.login, { method: "POST", body: JSON.stringify(input) });
  await accounts.insert({ login: `${mock.url}/hook`, password: SECRET, hook: String(hook) });
  assert.equal(JSON.parse((await mock.request("/hook")).body).password, SECRET);
});

test("a password that a hook assigns is masked in that hook's own copies, in rows too", async () => {
  const hook = async ({ doc }) => {
    doc.password = doc.password.trim();
    doc.spare = "made" + "-up";
    doc.keys[0].password = doc.keys[0].password.trim();
    const { password, spare, keys } = doc;
    doc.copy = [password, spare, keys[0].password, password.length];
  };
  const sent = { password: " padded ", keys: [{ password: " row " }], hook: String(hook) };
  assert.deepEqual((await accounts.insert(sent)).copy, ["****", "****", "****", 6]);
});

test("a note that repeats the password is masked in a copy of the input", async () => {
  const hook = ({ doc, input }) => (doc.copy = [input._confirm, input._confirm === input.password, input._other]);
  const signUp = (password, hook) =>
    $app.doctype("Account").insert({ password, _confirm: password, _other: "plain", hook });
  assert.deepEqual((await admin.script(signUp, SECRET, String(hook))).copy, ["****", true, "plain"]);
});

test("JSON text that is nested or encoded before it is sent holds the real password", async () => {
  const hook = ({ doc }) => {
    const text = JSON.stringify({ password: doc.password });
    const nested = JSON.stringify({ text });
    const forms = [nested, JSON.parse(nested).text, encodeURIComponent(text), btoa(text)];
    doc.copy = forms.map((form) => ExtensionUtils.md5(form));
  };
  const text = JSON.stringify({ password: SECRET });
  const forms = [JSON.stringify({ text }), text, encodeURIComponent(text), btoa(text)];
  const digests = forms.map((form) => createHash("md5").update(form).digest("hex"));
  assert.deepEqual((await accounts.insert({ password: SECRET, hook: String(hook) })).copy, digests);
});

test("the mask in a new document is no password", async () => {
  const { password, keys } = await accounts.insert({ password: "****", keys: [{ password: "****" }] });
  assert.deepEqual([password, keys[0].password], [null, null]);
});

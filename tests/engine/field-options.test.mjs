/* global $app */
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const server = await openSite({
  ...doctypeFiles({
    Ticket: doctype(
      {
        title: { type: "Text", required: 1, length: 5, label: "Title", description: "As printed." },
        code: { type: "Text", unique: true },
        email: { type: "Email", unique: 1 },
        seats: { type: "Integer", min: 1, max: 8, default: 2, index: 1 },
        price: { type: "Currency", min: 0, default: 9.5 },
        tier: { type: "Select", options: ["Stalls", "Box"], default: "Stalls" },
        paid: { type: "Check", default: false },
        serial: { type: "Integer", readonly: 1, default: 0 },
        origin: { type: "Text", only_create: 1 },
      },
      { label: "Entry ticket", permissions: { user: ["read", "create", "update"] } },
    ),
    Tally: doctype({ total: { type: "Integer", required: 1 }, open: { type: "Check", required: 1 } }),
    Invoice: doctype(
      { fail: { type: "Check" } },
      { naming_series: "INV-{YYYY}-{#####}" },
      {
        after_save: ({ doc }) => (doc.fail ? Promise.reject(new Error("No")) : undefined),
      },
    ),
    Seat: doctype({ row: { type: "Text" } }, { naming_series: "{{row}}-{#}" }),
    Hall: doctype({ name: { type: "Text" } }, { naming_series: "{{name}}" }),
    Twin: doctype({}),
  }),
  "apps/bar/doctypes/deep/er/Twin.doctype.js": doctype({}),
  "apps/bar/doctypes/Price List.doctype.js": doctype({}),
});
await server.site.addUser("guest@example.com");
const { admin } = server;
const guest = await server.as("guest@example.com");
const tickets = guest.docs("Ticket");
const invalid = (message) => ({ kind: "validation", message });

test("a required field must be given, and cannot be cleared", async () => {
  const { id } = await tickets.insert({ title: "a" });
  for (const doc of [{}, { title: null }, { title: "" }]) await assert.rejects(tickets.insert(doc), invalid(/title/));
  await assert.rejects(tickets.update(id, { title: null }), invalid(/title/));
});

test("zero and false satisfy required", async () => {
  const { total, open } = await admin.docs("Tally").insert({ total: 0, open: false });
  assert.deepEqual([total, open], [0, 0]);
});

test("unique refuses a second equal value on insert and update, but not a second null", async () => {
  const first = await tickets.insert({ title: "a", code: "X1" });
  const second = await tickets.insert({ title: "a", code: "x1" });
  const conflict = { kind: "conflict", message: /\bcode\b/ };
  await assert.rejects(tickets.insert({ title: "a", code: "X1" }), conflict);
  await assert.rejects(tickets.update(second.id, { code: "X1" }), conflict);
  await tickets.update(first.id, { code: "X1" });
  for (const { id } of [first, second]) await tickets.update(id, { code: null });
});

test("an email address is unique and found whatever its case or spaces", async () => {
  await tickets.insert({ title: "a", email: "one@example.com" });
  await assert.rejects(tickets.insert({ title: "a", email: " ONE@example.com" }), { kind: "conflict" });
  assert.equal(await tickets.count({ where: [["email", "=", "One@Example.com "]] }), 1);
});

test("defaults fill absent fields on insert only", async () => {
  const doc = await tickets.insert({ title: "a", price: 0, tier: null });
  assert.deepEqual([doc.seats, doc.paid, doc.price, doc.tier], [2, 0, 0, null]);
  const updated = await tickets.update(doc.id, { title: "b" });
  assert.deepEqual([updated.price, updated.tier], [0, null]);
});

test("min, max and length include their bounds, and length counts characters", async () => {
  for (const doc of [{ seats: 1 }, { seats: 8 }, { title: "ééé😀😀" }]) await tickets.insert({ title: "a", ...doc });
  for (const doc of [{ seats: 0 }, { seats: 9 }, { price: -0.01 }, { title: "sixsix" }]) {
    await assert.rejects(tickets.insert({ title: "a", ...doc }), invalid(new RegExp(Object.keys(doc)[0])));
  }
});

test("only the system may set a readonly field", async () => {
  const { id } = await tickets.insert({ title: "a" });
  await assert.rejects(tickets.insert({ title: "a", serial: 5 }), invalid(/serial/));
  await assert.rejects(
    guest.script((id) => $app.doctype("Ticket").update(id, { serial: 5 }), id),
    invalid(/serial/),
  );
  await guest.script((id) => $app.doctype("Ticket").bypass().update(id, { serial: 6 }), id);
  assert.equal((await tickets.get(id)).serial, 6);
});

test("an only_create field cannot change after the insert", async () => {
  const { id } = await tickets.insert({ title: "a", origin: "web" });
  await assert.rejects(tickets.update(id, { origin: "phone" }), invalid(/origin/));
  assert.equal((await tickets.update(id, { title: "b" })).origin, "web");
});

test("labels, descriptions and doctype options can be read back", async () => {
  const { fields } = (await guest.call("system.doctypes")).find(({ name }) => name === "shop__Ticket");
  const title = fields.find(({ name }) => name === "title");
  assert.deepEqual([title.label, title.description], ["Title", "As printed."]);
  assert.equal((await admin.docs("core__Doctype").get("shop__Ticket")).label, "Entry ticket");
});

test("core__Doctype cannot be written, even by the system", async () => {
  await assert.rejects(
    admin.script(() => $app.doctype("core__Doctype").bypass().delete("shop__Ticket")),
    {
      kind: "forbidden",
    },
  );
});

test("the standard fields record who wrote the document and when", async () => {
  const [guestId, adminId] = [(await guest.call("auth.me")).id, (await admin.call("auth.me")).id];
  const created = await tickets.insert({ title: "a" });
  const doc = await admin.docs("Ticket").update(created.id, { title: "b" });
  assert.deepEqual([doc.owner, doc.created_by, doc.updated_by, doc.doc_status], [guestId, guestId, adminId, 0]);
  assert.equal(doc.created_at, new Date(created.updated_at).toISOString());
  assert.ok(doc.updated_at > doc.created_at);
});

const STANDARD = { id: "x", owner: "x", created_by: "x", updated_by: "x", doc_status: 1 };
const LONG_AGO = "2001-01-01T00:00:00.000Z";
for (const [field, value] of Object.entries({ ...STANDARD, created_at: LONG_AGO, updated_at: LONG_AGO, titel: "x" })) {
  test(`a caller cannot set ${field}`, async () => {
    const { id } = await tickets.insert({ title: "a" });
    const [doc, expected] = [{ title: "a", [field]: value }, invalid(new RegExp(`\\b${field}\\b`))];
    await assert.rejects(tickets.insert(doc), expected);
    await assert.rejects(tickets.update(id, doc), expected);
    await assert.rejects(
      guest.script((id, doc) => $app.doctype("Ticket").update(id, doc), id, doc),
      expected,
    );
  });
}

test("a naming series counts without gaps, through failures and concurrent inserts", async () => {
  const invoices = admin.docs("Invoice");
  const outcomes = await Promise.allSettled(Array.from({ length: 12 }, (_, n) => invoices.insert({ fail: n % 2 })));
  const docs = outcomes.flatMap(({ value }) => value ?? []);
  const expected = [1, 2, 3, 4, 5, 6].map((n) => `INV-${docs[0].created_at.slice(0, 4)}-0000${n}`);
  assert.deepEqual(docs.map(({ id }) => id).sort(), expected);
});

test("a naming series counts for each prefix, grows past its width, and reuses no number", async () => {
  const seats = admin.docs("Seat");
  for (let count = 0; count < 9; count++) await seats.insert({ row: "A" });
  await seats.delete("A-9");
  assert.deepEqual([(await seats.insert({ row: "A" })).id, (await seats.insert({ row: "B" })).id], ["A-10", "B-1"]);
});

test("a name made of a field alone must be present and free", async () => {
  const halls = admin.docs("Hall");
  assert.equal((await halls.insert({ name: "Great hall" })).id, "Great hall");
  await assert.rejects(halls.insert({ name: "Great hall" }), { kind: "conflict" });
  await assert.rejects(halls.insert({}), invalid(/name/));
});

test("a script names a doctype in full, or bare where that is unique", async () => {
  const count = (name) => admin.script((name) => $app.doctype(name).count(), name);
  const names = ["bar__Twin", "shop__Twin", "Price List", "zodula__User", "User"];
  assert.deepEqual(await Promise.all(names.map(count)), [0, 0, 0, 2, 2]);
  await assert.rejects(count("Twin"), /bar__Twin.*shop__Twin/);
  await assert.rejects(count("Tiket"), /Tiket/);
});

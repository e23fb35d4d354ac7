// SET NULL must not refuse to change a frozen document that is being deleted anyway.
import assert from "node:assert/strict";
import { test } from "node:test";
import { openSite } from "./running-site.mjs";
import { doctype, doctypeFiles } from "./sources.mjs";

const reference = (target, onDelete) => ({ type: "Reference", reference: target, on_delete: onDelete });
const { admin } = await openSite(
  doctypeFiles({
    Customer: doctype({}),
    Invoice: doctype(
      {
        contact: reference("Customer", "SET NULL"),
        customer: reference("Customer", "CASCADE"),
        lines: { type: "Reference Table", reference: "Line" },
      },
      { is_submittable: true },
    ),
    Line: doctype({ parent: reference("Invoice"), follows: reference("Line", "SET NULL") }),
  }),
);
const invoices = admin.docs("Invoice");

async function submitAndCancel({ id }) {
  await invoices.submit(id);
  await invoices.cancel(id);
}

test("a cancelled document whose rows refer to each other can be deleted", async () => {
  const invoice = await invoices.insert({ lines: [{}, {}] });
  const [first, second] = invoice.lines;
  await admin.docs("Line").update(second.id, { follows: first.id });
  await submitAndCancel(invoice);
  await invoices.delete(invoice.id);
  assert.equal(await admin.docs("Line").count(), 0);
});

test("a cancelled document goes by CASCADE, though an earlier field of it says SET NULL", async () => {
  const { id } = await admin.docs("Customer").insert({});
  const invoice = await invoices.insert({ contact: id, customer: id });
  await submitAndCancel(invoice);
  await admin.docs("Customer").delete(id);
  await assert.rejects(invoices.get(invoice.id), { kind: "not_found" });
});

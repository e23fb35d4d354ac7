import { dispatch, findShow } from "../shows.ts";

/** The counter is saved with the confirmation or not at all, so the numbers have no gaps. */
async function nextSequence(organiserId: string) {
  const organisers = $app.doctype("boxoffice__Organiser");
  const sequence = ((await organisers.get(organiserId))?.invoices_issued ?? 0) + 1;
  await organisers.update(organiserId, { invoices_issued: sequence });
  return sequence;
}

// Invoicing hooks into reservations from outside their doctype, as another app could.
export default $extend((ctx) => {
  ctx.on("boxoffice__Reservation", "before_submit", async ({ doc }) => {
    if (!doc.tax_id) return;
    const valid = await dispatch("TAX_ID_NUMBER_VALIDATION", doc, { taxIdNumber: doc.tax_id });
    if (valid === false) throw new Error(`${doc.tax_id} is not a tax ID. One looks like DE123456789.`);
  });

  ctx.on("boxoffice__Reservation", "before_submit", async ({ doc }) => {
    const sequence = await nextSequence((await findShow(doc.show)).organiser);
    const invoice = await dispatch("INVOICE_GENERATION", doc, { sequence });
    doc.invoice_number = String(invoice?.invoiceNumber ?? sequence);
  });
});

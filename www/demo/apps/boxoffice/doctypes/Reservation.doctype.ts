import { dispatch, findShow, takeSeats } from "../shows.ts";

const HOLD_SECONDS = 15 * 60;

// A draft holds seats, and submitting confirms it. The rules are hooks, so they bind the console as they do the page.
export default $doctype<"boxoffice__Reservation">(
  {
    show: { type: "Reference", reference: "boxoffice__Show", required: true, only_create: true },
    seats: { type: "Integer", required: true, only_create: true, min: 1 },
    name: { type: "Data", required: true },
    email: { type: "Email", required: true },
    tax_id: { type: "Data", label: "Tax ID" },
    total: { type: "Currency", readonly: true },
    invoice_number: { type: "Data", readonly: true },
    checked_in: { type: "Check", default: 0, allow_on_submit: true },
    key: { type: "Data", unique: true, readonly: true, description: "Whoever has it can confirm or cancel." },
  },
  { label: "Reservation", is_submittable: true, naming_series: "R-{#####}" },
)
  .on("before_insert", async ({ doc }) => {
    const show = await findShow(doc.show);
    const left = show.capacity - (show.seats_taken ?? 0);
    if (show.status !== "On sale") throw new Error(`Sales for ${show.title} are closed.`);
    if (left === 0) throw new Error(`${show.title} is sold out.`);
    if (left < doc.seats) throw new Error(`${show.title} has only ${left} ${left === 1 ? "seat" : "seats"} left.`);
    doc.total = show.price * doc.seats;
    doc.key = crypto.randomUUID();
  })
  .on("after_insert", async ({ doc }) => {
    await takeSeats(doc.show, doc.seats);
    await queueJob("expire-hold", { id: doc.id }, { delaySeconds: HOLD_SECONDS });
  })
  .on("after_submit", async ({ doc }) => {
    await dispatch("RESERVATION_CONFIRMED", doc);
    await dispatch("TICKET_ASSIGNED", doc);
  })
  .on("after_save_after_submit", async ({ doc, old }) => {
    if (doc.checked_in === old?.checked_in) return;
    await dispatch(doc.checked_in ? "TICKET_CHECKED_IN" : "TICKET_REVERT_CHECKED_IN", doc);
  })
  .on("before_cancel", ({ doc }) => {
    if (doc.checked_in) throw new Error("This ticket has been used, so it cannot be cancelled.");
  })
  .on("after_cancel", async ({ doc }) => {
    await takeSeats(doc.show, -doc.seats);
    await dispatch("RESERVATION_CANCELLED", doc);
  })
  .on("after_delete", async ({ doc }) => {
    // A cancelled reservation has given its seats back already.
    if (doc.doc_status === 0) await takeSeats(doc.show, -doc.seats);
  });

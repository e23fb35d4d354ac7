import { scopeOf, type Show } from "../shows.ts";

async function askExtensions(event: keyof Site.Events, show: Show) {
  const verdict = await $app.dispatch(event, { show }, scopeOf(show));
  if (verdict === false) throw new Error(`An extension refused ${event} for ${show.title}.`);
}

export default $doctype<"boxoffice__Show">(
  {
    title: { type: "Data", required: true },
    organiser: { type: "Reference", reference: "boxoffice__Organiser", required: true, only_create: true },
    schedule: { type: "Data", required: true, description: "As printed on the ticket." },
    price: { type: "Currency", required: true, min: 0, description: "For one seat, in euros." },
    capacity: { type: "Integer", required: true, min: 1 },
    seats_taken: { type: "Integer", default: 0, readonly: true },
    status: { type: "Select", options: "On sale\nClosed", default: "On sale" },
  },
  { label: "Show", permissions: { public: ["read"] } },
)
  .on("before_change", ({ doc }) => {
    if ((doc.seats_taken ?? 0) > doc.capacity) throw new Error(`${doc.seats_taken} seats are already taken.`);
  })
  .on("after_insert", ({ doc }) => askExtensions("EVENT_CREATED", doc))
  .on("after_change", async ({ doc, old }) => {
    if (doc.status !== old?.status) await askExtensions("EVENT_STATUS_CHANGE", doc);
  });

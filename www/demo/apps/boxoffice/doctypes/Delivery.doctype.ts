// What the webhook extension has posted to scripts/webhook.extend.ts.
export default $doctype<"boxoffice__Delivery">(
  {
    event: { type: "Data", required: true },
    reservation: { type: "Data", required: true },
    execution_key: { type: "Data", required: true, unique: true },
  },
  { label: "Webhook delivery" },
);

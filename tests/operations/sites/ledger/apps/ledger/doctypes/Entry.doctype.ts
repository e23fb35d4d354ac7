export default $doctype(
  { label: { type: "Data", required: 1, unique: 1 }, note: { type: "Long Text" } },
  { naming_series: "E-{#######}", permissions: { public: ["read", "create"] } },
).on("after_insert", async ({ doc }) => {
  await $app.doctype("Audit").insert({ label: doc.label });
  await queueJob("deliver", { label: doc.label });
});

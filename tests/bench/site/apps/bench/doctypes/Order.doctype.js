export default $doctype(
  { customer: { type: "Text", required: 1 }, quantity: { type: "Integer", required: 1 } },
  { label: "Order", permissions: { public: ["read", "create"] } },
)
  .on("before_insert", ({ doc }) => {
    if (doc.quantity > 100) throw new Error("An order holds at most 100.");
  })
  .on("after_insert", async ({ doc }) => {
    await $app.doctype("bench__Audit").insert({ subject: doc.id, action: "insert" });
  });

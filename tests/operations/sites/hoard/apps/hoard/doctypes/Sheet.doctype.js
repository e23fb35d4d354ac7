export default $doctype(
  { rows: { type: "Reference Table", reference: "Row" } },
  { permissions: { public: ["read", "create"] } },
);

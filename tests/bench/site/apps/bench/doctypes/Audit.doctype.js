export default $doctype(
  { subject: { type: "Text", required: 1 }, action: { type: "Text", required: 1 } },
  { label: "Audit", permissions: { public: ["read"] } },
);

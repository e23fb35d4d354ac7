export default $doctype(
  { label: { type: "Text" }, number: { type: "Integer" }, text: { type: "Long Text" }, data: { type: "JSON" } },
  { permissions: { public: ["read", "create", "update"] } },
);

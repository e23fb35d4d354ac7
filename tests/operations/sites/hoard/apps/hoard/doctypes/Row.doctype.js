export default $doctype(
  { parent: { type: "Reference", reference: "Sheet" }, text: { type: "Text" }, data: { type: "JSON" } },
  { permissions: { public: ["create"] } },
);

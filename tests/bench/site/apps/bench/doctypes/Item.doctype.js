export default $doctype(
  {
    title: { type: "Text", required: 1 },
    category: { type: "Text", required: 1, index: 1 },
    stock: { type: "Integer", required: 1 },
  },
  { label: "Item", permissions: { public: ["read"] } },
);

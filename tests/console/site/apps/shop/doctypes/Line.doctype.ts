export default $doctype(
  {
    parent: { type: "Reference", reference: "shop__Order" },
    product: { type: "Reference", reference: "shop__Product", required: 1 },
    quantity: { type: "Integer", default: 1, min: 1 },
  },
  { label: "Order line" },
);

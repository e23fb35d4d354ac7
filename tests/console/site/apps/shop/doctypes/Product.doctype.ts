export default $doctype(
  {
    name: { type: "Text", required: 1, unique: 1 },
    price: { type: "Currency", min: 0 },
    stock: { type: "Integer", default: 0, description: "How many are on the shelf." },
    kind: { type: "Select", options: "Book\nGame\nPoster" },
    on_sale: { type: "Check" },
    released: { type: "Date" },
    restock_at: { type: "Datetime" },
    opens: { type: "Time" },
    notes: { type: "Long Text" },
    extra: { type: "JSON" },
  },
  { label: "Product", permissions: { user: ["read"] } },
);

export default $doctype(
  {
    topic: { type: "Data", required: 1, description: "What the note is about." },
    stars: { type: "Integer", min: 0, max: 5 },
    colour: { type: "Select", options: "red\ngreen" },
  },
  { label: "Note", permissions: { public: ["read", "create", "update", "delete"] } },
).on("after_insert", ({ doc }) => {
  if (doc.stars === 0) throw new Error("A note needs a star");
});

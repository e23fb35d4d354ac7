// The folder and the file name this doctype main__Note. Its table is made at start-up.
export default $doctype<"main__Note">(
  { text: { type: "Text", required: true, length: 200 } },
  { label: "Note", permissions: { public: ["read", "create"] } },
).on("before_save", ({ doc }) => {
  doc.text = doc.text?.trim();
  // A hook that throws undoes the whole call, and its message reaches the page.
  if (!doc.text) throw new Error("A note needs more than spaces.");
});

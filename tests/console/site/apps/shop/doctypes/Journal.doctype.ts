export default $doctype({ entry: { type: "Text" } }, { label: "Journal" }).on("before_insert", ({ doc }) => {
  if (doc.entry.includes("forbidden")) throw new Error("The journal refuses this entry");
});

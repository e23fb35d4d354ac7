export default $doctype(
  { text: { type: "Text" } },
  { label: "Diary", permissions: { user: ["create"], owner: ["read"] } },
);

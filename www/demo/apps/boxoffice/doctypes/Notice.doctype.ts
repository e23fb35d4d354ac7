// The demo sends no mail, so a member of staff reads these on the page after signing in.
export default $doctype<"boxoffice__Notice">(
  {
    user: { type: "Reference", reference: "core__User", required: true, on_delete: "CASCADE" },
    text: { type: "Text", required: true },
  },
  { label: "Notice to staff" },
);

export default $doctype(
  {
    customer: { type: "Email", required: 1 },
    total: { type: "Integer", readonly: 1 },
    remark: { type: "Text", allow_on_submit: 1 },
    lines: { type: "Reference Table", reference: "shop__Line" },
  },
  { label: "Order", is_submittable: 1, naming_series: "ORD-{####}" },
).on("before_save", ({ doc }) => {
  doc.total = (doc.lines ?? []).reduce((sum, line) => sum + line.quantity, 0);
});

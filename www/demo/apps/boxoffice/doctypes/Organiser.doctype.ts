// With no `permissions`, only a System Admin can reach these documents.
export default $doctype<"boxoffice__Organiser">(
  {
    name: { type: "Data", required: true, only_create: true, description: "Also its folder under /Organisers." },
    invoices_issued: { type: "Integer", default: 0, readonly: true },
  },
  { label: "Organiser", naming_series: "{{name}}" },
);

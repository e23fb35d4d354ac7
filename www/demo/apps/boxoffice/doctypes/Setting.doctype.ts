// Values that scripts read by id, and that only a System Admin may see or change.
export default $doctype<"boxoffice__Setting">({ value: { type: "Data" } }, { label: "Setting" });

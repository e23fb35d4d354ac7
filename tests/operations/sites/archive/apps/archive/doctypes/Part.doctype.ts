export default $doctype({ parent: { type: "Reference", reference: "archive__Specimen" }, name: { type: "Data" } });

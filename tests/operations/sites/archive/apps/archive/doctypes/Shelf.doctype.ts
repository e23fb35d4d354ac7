export default $doctype({ name: { type: "Data", required: 1 } });

export default $doctype({ label: { type: "Data", required: 1 } }, { permissions: { public: ["read"] } });

export default $doctype({ value: { type: "Integer", default: 0 } }, { permissions: { public: ["read", "update"] } });

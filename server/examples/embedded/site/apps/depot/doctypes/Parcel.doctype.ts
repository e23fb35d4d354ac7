export default $doctype<"depot__Parcel">(
  { kilos: { type: "Float", required: true }, postage: { type: "Integer" }, label: { type: "Data" } },
  { permissions: { public: ["read", "create"] } },
);

const sized = { access: "public", readOnly: true, params: { size: $t.int() } };
const measuring = { access: "public", readOnly: true, params: { text: $t.string() }, returns: $t.int() };

export const make = $method({ ...sized, returns: $t.string() }, (size) => "x".repeat(size));

export const refuse = $method(sized, (size) => {
  throw new ServerMethodException("Refused", { kind: "conflict", details: "x".repeat(size) });
});

export const pour = $method({ ...sized, returns: $t.string() }, async function* (size) {
  for (;;) yield "x".repeat(size);
});

export const measure = $method(measuring, (text) => text.length);

export const measureForever = $method(measuring, async function* (text) {
  for (;;) yield text.length;
});

export const add = $method(
  { doc: "Adds two numbers.", access: "public", params: { a: $t.int(), b: $t.int() }, returns: $t.int() },
  (a, b) => a + b,
);

const line = $t.object({ title: $t.string().max(100), quantity: $t.int().min(1), price: $t.double(), gift: $t.bool() });

export const countLines = $method(
  { doc: "Counts the lines of an order.", access: "public", params: { lines: $t.array(line) }, returns: $t.int() },
  (lines) => lines.length,
);

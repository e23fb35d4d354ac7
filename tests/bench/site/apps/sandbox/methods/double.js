const signature = { access: "public", params: { number: $t.int() }, returns: $t.int() };

export const inPlace = $method({ doc: "Doubles a number.", ...signature }, async (number) => number * 2);

export const byExtension = $method({ doc: "Has an extension double a number.", ...signature }, (number) =>
  $app.dispatch("DOUBLE", { number }),
);

export const add = $method(
  {
    doc: "Adds two whole numbers.",
    access: "public",
    readOnly: true,
    params: { a: $t.int().doc("The first term."), b: $t.int().max(100) },
    returns: $t.int(),
  },
  (a, b) => a + b,
);

export const quote = $method(
  {
    doc: "Prices an order, with its delivery.",
    params: {
      order: $t.object({
        email: $t.string().email(),
        delivery: $t.enum(["collect", "post"]),
        gift: $t.bool(),
        items: $t.array($t.object({ name: $t.string().min(1), price: $t.double().min(0) })),
        note: $t.string().optional().nullable(),
      }),
    },
    returns: $t.any(),
  },
  (order) => ({ total: order.items.reduce((sum, item) => sum + item.price, 0), gift: order.gift, note: order.note }),
);

const exact = { big: $t.bigint(), at: $t.datetime(), data: $t.bytes(), tally: $t.record($t.int()), extra: $t.any() };

export const echo = $method(
  { doc: "Returns values that JSON cannot hold.", params: exact, returns: $t.object(exact) },
  (big, at, data, tally, extra) => ({ big, at, data, tally, extra }),
);

export const describe = [
  $method({ doc: "Describes a word.", params: { word: $t.string() }, returns: $t.string() }, (word) => `word ${word}`),
  $method(
    { doc: "Describes some numbers.", params: { first: $t.int(), more: $t.rest($t.int()) }, returns: $t.string() },
    (...numbers) => `numbers ${numbers.join("+")}`,
  ),
];

export const refuse = $method({ doc: "Always throws.", params: { message: $t.string() } }, (message) => {
  throw new Error(message);
});

export const ticks = $method(
  { doc: "Counts until it is stopped.", params: {}, returns: $t.string() },
  async function* () {
    for (let tick = 1; ; tick++) {
      yield `tick ${tick}`;
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  },
);

export const ship = $method(
  {
    doc: "Queues a delivery.",
    access: ["Dispatcher"],
    params: { failure: $t.string().nullable(), delaySeconds: $t.int() },
  },
  async (failure, delaySeconds) => {
    await queueJob("deliver", { failure }, { delaySeconds });
  },
);

export const greet = $method(
  { doc: "Asks the extensions for a greeting.", params: { guest: $t.string(), scope: $t.any() }, returns: $t.any() },
  async (guest, scope) => (await $app.dispatch("GREETING", { guest }, scope)) ?? null,
);

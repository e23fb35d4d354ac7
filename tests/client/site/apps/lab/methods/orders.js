const item = $t.object({ price: $t.double().min(0), size: $t.enum(["small", "large"]).optional() });

export const total = $method(
  { access: "public", params: { order: $t.object({ items: $t.array(item) }) }, returns: $t.double() },
  (order) => order.items.reduce((sum, { price }) => sum + price, 0),
);

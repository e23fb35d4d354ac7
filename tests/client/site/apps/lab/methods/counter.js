import { counters, increase } from "../counters.js";

const adding = { access: "public", params: { id: $t.string(), amount: $t.int() }, returns: $t.int() };

export const create = $method(
  { access: "public", returns: $t.string() },
  async () => (await counters().insert({ value: 0 })).id,
);
export const read = $method(
  { access: "public", readOnly: true, params: { id: $t.string() }, returns: $t.int() },
  async (id) => (await counters().get(id)).value,
);
export const add = $method({ ...adding, retry: true }, increase);
export const addUnrepeatably = $method(adding, increase);
export const addSlowly = $method({ ...adding, retry: true }, async (id, amount) => {
  await new Promise((resolve) => setTimeout(resolve, 300));
  return increase(id, amount);
});

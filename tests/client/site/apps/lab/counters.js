export const counters = () => $app.doctype("lab__Counter").bypass();

export async function increase(id, amount) {
  const { value } = await counters().get(id);
  await counters().update(id, { value: value + amount });
  return value + amount;
}

// Fails, and so stays in the queue, until there is a shelf named "Workshop".
export default $background(async ({ name }) => {
  const shelves = $app.doctype("Shelf");
  if ((await shelves.count().where("name", "=", "Workshop")) === 0) throw new Error("there is no workshop");
  await shelves.insert({ name });
});

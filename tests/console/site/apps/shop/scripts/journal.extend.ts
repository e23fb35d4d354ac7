export default $extend((ctx) => {
  ctx.on("shop__Order", "after_submit", async ({ doc }) => {
    await $app.doctype("Journal").insert({ entry: `${doc.id} ${doc.remark}` });
  });
});

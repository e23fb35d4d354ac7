export default $extend((ctx) => {
  ctx.bxo.post("/length", async ({ req }) => ({ length: (await req.text()).length }));
});

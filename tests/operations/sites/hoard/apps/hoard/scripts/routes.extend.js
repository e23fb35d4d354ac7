export default $extend(({ bxo }) => {
  bxo.get("/make/:size", ({ params }) => "x".repeat(Number(params.size)), { readOnly: true });
});

export default $background(async ({ label }) => {
  await $app.doctype("Receipt").insert({ label });
});

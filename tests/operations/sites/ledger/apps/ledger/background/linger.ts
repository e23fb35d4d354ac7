export default $background(async ({ label, milliseconds }) => {
  console.log(`began ${label}`);
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  await $app.doctype("Receipt").insert({ label });
});

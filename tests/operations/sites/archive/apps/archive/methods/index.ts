export const order = $method({ params: { name: $t.string(), delaySeconds: $t.int() } }, async (name, delaySeconds) => {
  await queueJob("build", { name }, { delaySeconds });
});

export const caption = $method({ params: { scope: $t.any() }, returns: $t.any() }, (scope) => {
  return $app.dispatch("CAPTION", {}, scope);
});

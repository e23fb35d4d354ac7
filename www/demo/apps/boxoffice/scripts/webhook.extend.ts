// The other end of extensions/webhook.js. In real life it would be someone else's server.
export default $extend((ctx) => {
  ctx.bxo.post("/webhooks/box-office", async ({ req }) => {
    // A route is open to all, so the signature is what shows who is calling.
    const secret = (await $app.doctype("boxoffice__Setting").bypass().get("webhook-secret"))?.value;
    const body = await req.text();
    if (!secret || req.headers.get("x-signature") !== ExtensionUtils.computeHMAC(secret, body)) {
      throw new ServerMethodException("The signature does not match.", { kind: "forbidden" });
    }

    // A run may be delivered more than once, always with the same key.
    const { event, reservation, executionKey } = JSON.parse(body);
    const deliveries = $app.doctype("boxoffice__Delivery").bypass();
    if (await deliveries.count().where("execution_key", "=", executionKey)) return;
    await deliveries.insert({ event, reservation, execution_key: executionKey });
  });
});

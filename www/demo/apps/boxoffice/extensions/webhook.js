/* global reservation */

function getScriptMetadata() {
  return {
    id: "webhook",
    displayName: "Webhook",
    version: 1,
    async: true,
    events: ["RESERVATION_CONFIRMED", "RESERVATION_CANCELLED", "RESERVATION_EXPIRED", "TICKET_CHECKED_IN"],
    parameters: {
      fields: [
        { name: "url", description: "Where to post", type: "TEXT", required: true },
        { name: "secret", description: "Signs each post", type: "SECRET", required: true },
      ],
      configurationLevels: ["SYSTEM", "ORGANIZATION", "EVENT"],
    },
  };
}

function executeScript(event) {
  const body = { event, reservation: reservation.id, executionKey };
  const signature = ExtensionUtils.computeHMAC(extensionParameters.secret, JSON.stringify(body));
  const response = simpleHttpClient.post(extensionParameters.url, { "X-Signature": signature }, body);
  // A throw makes the queue try again later.
  if (!response.isSuccessful()) throw new Error("The webhook answered " + response.getCode());
  extensionLogger.logSuccess("Posted " + event + " for " + reservation.id);
}

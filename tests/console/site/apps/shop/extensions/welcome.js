/* global guest */
function getScriptMetadata() {
  return {
    id: "welcome",
    displayName: "Welcome message",
    version: 1,
    async: false,
    events: ["GREETING"],
    parameters: {
      fields: [
        { name: "greeting", description: "The first word.", type: "TEXT", required: false },
        { name: "apiKey", description: "The key for the mail service.", type: "SECRET", required: false },
        { name: "loud", description: "Whether to shout.", type: "BOOLEAN", required: false },
        { name: "copies", description: "Who else is told.", type: "LIST", required: false },
      ],
      configurationLevels: ["SYSTEM", "ORGANIZATION", "EVENT"],
    },
  };
}

function executeScript() {
  extensionLogger.logInfo("Greeting " + guest);
  return {
    text: (extensionParameters.greeting || "Hello") + ", " + guest,
    key: extensionParameters.apiKey === "s3cret",
  };
}

/* global number */
function getScriptMetadata() {
  return { id: "double", displayName: "Double", version: 1, async: false, events: ["DOUBLE"] };
}

function executeScript() {
  return number * 2;
}

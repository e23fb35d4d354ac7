/* global kilos */

function getScriptMetadata() {
  return { displayName: "Label", async: false, events: ["LABEL"] };
}

function executeScript() {
  return ExtensionUtils.format("%s kg", kilos);
}

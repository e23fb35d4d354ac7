/* global sequence */

function getScriptMetadata() {
  return {
    id: "invoice-number",
    displayName: "Invoice numbers",
    version: 1,
    async: false,
    events: ["INVOICE_GENERATION"],
    parameters: {
      fields: [{ name: "prefix", description: "What each number starts with", type: "TEXT", required: false }],
      configurationLevels: ["SYSTEM", "ORGANIZATION"],
    },
  };
}

function executeScript() {
  const prefix = extensionParameters.prefix || "INV";
  return { invoiceNumber: [prefix, new Date().getUTCFullYear(), String(sequence).padStart(4, "0")].join("-") };
}

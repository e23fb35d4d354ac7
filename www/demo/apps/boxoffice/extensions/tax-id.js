/* global taxIdNumber */

function getScriptMetadata() {
  return { id: "tax-id", displayName: "Tax ID check", version: 1, async: false, events: ["TAX_ID_NUMBER_VALIDATION"] };
}

// This checks the shape alone. A real one would ask a tax register, with simpleHttpClient.
function executeScript() {
  return /^[A-Z]{2}[0-9A-Z]{8,12}$/i.test(taxIdNumber.replace(/[ .-]/g, "")) && /[0-9]/.test(taxIdNumber);
}

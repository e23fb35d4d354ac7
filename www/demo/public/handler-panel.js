// Switches between the three ways to handle errors. A real page would assign its own two handlers, and be done.
import { find } from "./dom.js";
import * as custom from "./error-handlers.js";
import { releaseForm } from "./forms.js";

const { onValidationError, onCallServerError } = ServerMethods;

/** @type {Record<string, { meaning: string, handlers: Partial<ServerMethodsTypes.Client> }>} */
const modes = {
  "built-in": {
    meaning: "The handlers that the client starts with show an alert.",
    handlers: { onValidationError, onCallServerError },
  },
  custom: {
    meaning: "The page's own handlers show each error at its field or form.",
    handlers: custom,
  },
  null: { meaning: "With no handlers, the call's callback gets the exception, and checks isException.", handlers: {} },
};

/**
 * @param {string} receiver
 * @param {ServerMethodsTypes.Exception} exception
 */
function record(receiver, { kind, message }) {
  find("#last-failure").textContent = `→ ${receiver}\n${kind}: ${message}`;
}

/** @param {string} name */
function choose(name) {
  const { meaning, handlers } = modes[name];
  find("#handlers-meaning").textContent = meaning;
  ServerMethods.onValidationError = ServerMethods.onCallServerError = null;
  if (name === "null") return;

  // The built-in handlers know nothing of forms, so these wrappers end the form's wait for them.
  ServerMethods.onValidationError = (serverMethod, callerArguments, exception) => {
    record(`${name} onValidationError`, exception);
    handlers.onValidationError?.(serverMethod, callerArguments, exception);
    if (name === "built-in") releaseForm(serverMethod.getName());
  };
  ServerMethods.onCallServerError = (exception, serverMethod, callerArguments) => {
    record(`${name} onCallServerError`, exception);
    handlers.onCallServerError?.(exception, serverMethod, callerArguments);
    if (name === "built-in") releaseForm(serverMethod.getName());
  };
}

export function startHandlerPanel() {
  const chooseChecked = () => choose(/** @type {HTMLInputElement} */ (find("#handlers :checked")).value);
  find("#handlers").addEventListener("change", chooseChecked);
  document.addEventListener("callback-exception", (event) => {
    record("callback", /** @type {CustomEvent} */ (event).detail);
  });
  chooseChecked();
}

// The page's own handlers. Every failed call ends here, so no other file needs error handling.
import { releaseForm, showError, showFieldError } from "./forms.js";

/**
 * The arguments do not fit the method's signature, and nothing was sent.
 * @type {NonNullable<typeof ServerMethods.onValidationError>}
 */
export function onValidationError(serverMethod, callerArguments, exception) {
  const form = releaseForm(serverMethod.getName());
  for (const { path, expected, message } of exception.issues) {
    const input = form?.elements.namedItem(path);
    if (input instanceof HTMLInputElement) showFieldError(input, `Expected ${expected}.`);
    else showError(form, message);
  }
  /** @type {HTMLElement | null | undefined} */ (form?.querySelector("[aria-invalid]"))?.focus();
}

/**
 * The call was sent and failed: a method, a hook or an extension threw, or the server is out of reach.
 * @type {NonNullable<typeof ServerMethods.onCallServerError>}
 */
export function onCallServerError(exception, serverMethod) {
  showError(releaseForm(serverMethod.getName()), exception.getMessage());
}

// Each form calls the method in its `data-method`, and names its inputs after that method's parameters.
import { find } from "./dom.js";

/**
 * @param {HTMLFormElement} form
 * @param {(field: (name: string) => string) => void} call makes the call, given a reader of the form's fields
 */
export function onSubmit(form, call) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    if (form.ariaBusy) return;
    form.ariaBusy = "true";
    clearErrors(form);
    const data = new FormData(form);
    call((name) => String(data.get(name) ?? ""));
  });
}

/**
 * The callback for a form's call. It gets an exception only while the error handlers are null.
 * @template T
 * @param {HTMLFormElement} form
 * @param {(result: T) => void} succeeded
 * @returns {(value: T | ServerMethodsTypes.Exception) => void}
 */
export function callback(form, succeeded) {
  return (value) => {
    form.ariaBusy = null;
    const exception = /** @type {ServerMethodsTypes.Exception} */ (value);
    if (!exception.isException) return succeeded(/** @type {T} */ (value));
    showError(form, exception.getMessage());
    document.dispatchEvent(new CustomEvent("callback-exception", { detail: exception }));
  };
}

/**
 * Ends the wait of the form that called `method`, and returns that form, if there is one.
 * @param {string} method
 */
export function releaseForm(method) {
  const form = [...document.forms].find((each) => each.ariaBusy && each.dataset.method === method);
  if (form) form.ariaBusy = null;
  return form;
}

/**
 * @param {HTMLFormElement | undefined} form without one, the message goes at the foot of the window
 * @param {string} message
 */
export function showError(form, message) {
  (form ? find(".error", form) : find("#page-error")).textContent = message;
}

/**
 * @param {HTMLInputElement} input
 * @param {string} message
 */
export function showFieldError(input, message) {
  const note = Object.assign(document.createElement("p"), { id: `${input.id}-error`, className: "field-error" });
  note.textContent = message;
  input.after(note);
  input.ariaInvalid = "true";
  input.setAttribute("aria-describedby", note.id);
}

/** @param {HTMLFormElement} form */
function clearErrors(form) {
  showError(form, "");
  showError(undefined, "");
  for (const note of form.querySelectorAll(".field-error")) note.remove();
  for (const input of form.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

export const euros = new Intl.NumberFormat("en", { style: "currency", currency: "EUR" });

/** @param {number} count */
export const seats = (count) => `${count} ${count === 1 ? "seat" : "seats"}`;

/**
 * An element that must exist.
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} selector
 * @param {ParentNode} within
 * @returns {T}
 */
export function find(selector, within = document) {
  const element = within.querySelector(selector);
  if (!element) throw new Error(`The page has no ${selector}`);
  return /** @type {T} */ (element);
}

/** @param {string} selector of a template */
export function copyOf(selector) {
  /** @type {HTMLTemplateElement} */
  const template = find(selector);
  return /** @type {HTMLElement} */ (document.importNode(find("*", template.content), true));
}

/**
 * Fills the `data-text` slots of an element. What users typed stays text, and never becomes markup.
 * @param {HTMLElement} element
 * @param {Record<string, string>} texts
 */
export function fill(element, texts) {
  for (const [slot, text] of Object.entries(texts)) find(`[data-text="${slot}"]`, element).textContent = text;
}

/**
 * Makes `children` the content of `list`, and moves as few as it can, since moving an element takes its focus away.
 * @param {HTMLElement} list
 * @param {HTMLElement[]} children
 */
export function arrange(list, children) {
  for (const child of [...list.children]) if (!children.some((kept) => kept === child)) child.remove();
  children.forEach((child, index) => {
    if (list.children[index] !== child) list.insertBefore(child, list.children[index] ?? null);
  });
}

/** @param {string} text for screen readers */
export function announce(text) {
  find("#announcement").textContent = text;
}

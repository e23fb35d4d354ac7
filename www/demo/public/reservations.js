// Reserving, confirming and cancelling.
import { announce, arrange, copyOf, euros, fill, find, seats } from "./dom.js";
import { callback, onSubmit } from "./forms.js";

/** @typedef {Awaited<ReturnType<typeof listTickets>>[number]} Entry */

const STORAGE = "box-office-keys";
/** @returns {string[]} */
const storedKeys = () => JSON.parse(localStorage.getItem(STORAGE) ?? "[]");
/** @param {string} key */
const storeKey = (key) => localStorage.setItem(STORAGE, JSON.stringify([key, ...storedKeys()].slice(0, 50)));
const listTickets = () => ServerMethods.reservations.list(storedKeys());

/** @type {Map<string, HTMLElement>} */
const cards = new Map();

/**
 * Shows the outcome of an action, and moves the focus to it, since the button that had it may be gone.
 * @param {string} key
 * @param {string} message
 */
async function finish(key, message) {
  await refreshTickets();
  const card = cards.get(key);
  (card?.isConnected ? card : find("#reservations-title")).focus();
  announce(message);
}

/** @param {Entry} entry */
function createCard({ key, ticket }) {
  const card = copyOf("#ticket-template");
  const [confirm, cancel] = card.querySelectorAll("form");
  find("input", confirm).id = `tax-id-${ticket.number}`;
  find("label", confirm).setAttribute("for", `tax-id-${ticket.number}`);

  onSubmit(confirm, (field) => {
    const done = callback(confirm, () => finish(key, `${ticket.number} is confirmed.`));
    ServerMethods.reservations.confirm(key, field("taxId").trim(), done);
  });
  onSubmit(cancel, () => {
    ServerMethods.reservations.cancel(key, callback(cancel, () => finish(key, `${ticket.number} is cancelled.`)));
  });
  cards.set(key, card);
  return card;
}

/** @param {Entry} entry */
function draw(entry) {
  const card = cards.get(entry.key) ?? createCard(entry);
  const { number, status, title, schedule, name, total, invoiceNumber } = entry.ticket;
  const summary = `${schedule} · ${seats(entry.ticket.seats)} for ${name}`;
  fill(card, { number, status, title, summary, total: euros.format(total), invoice: invoiceNumber ?? "Not yet" });
  card.dataset.status = status;
  find(".confirm", card).hidden = status !== "held";
  find(".cancel", card).hidden = status !== "held" && status !== "confirmed";
  return card;
}

let latestRefresh = Promise.resolve();

/** Refreshes run one after another, so that an old answer never replaces a newer one. */
export function refreshTickets() {
  const refresh = async () => {
    const entries = storedKeys().length ? await listTickets() : [];
    arrange(find("#tickets"), entries.map(draw));
    find("#no-tickets").hidden = entries.length > 0;
  };
  return (latestRefresh = latestRefresh.then(refresh, refresh));
}

export function startReservations() {
  /** @type {HTMLFormElement} */
  const form = find("#reserve");
  onSubmit(form, (field) => {
    const held = callback(form, (/** @type {string} */ key) => {
      storeKey(key);
      finish(key, "Your seats are held for 15 minutes. Confirm to keep them.");
    });
    const [name, email] = [field("name").trim(), field("email")];
    ServerMethods.reservations.reserve(field("show"), Number(field("seats")), name, email, held);
  });
  // Another tab, or the staff at the door, may have changed a ticket meanwhile.
  window.addEventListener("focus", refreshTickets);
  return refreshTickets();
}

// Signing in, and checking guests in.
import { announce, find, seats } from "./dom.js";
import { callback, onSubmit } from "./forms.js";

/** @typedef {{ number: string, name: string, title: string, seats: number }} Ticket */

const [signIn, signOut, checkIn, undo] = find("#door").querySelectorAll("form");

async function showDesk() {
  const user = await ServerMethods.auth.me();
  const notices = user ? await ServerMethods.door.notices() : [];
  const items = notices.map((textContent) => Object.assign(document.createElement("li"), { textContent }));
  find("#notices").replaceChildren(...items);
  find("#staff-name").textContent = user ? user.name || user.email : "";
  find("#desk").hidden = !user;
  signIn.hidden = Boolean(user);
  undo.hidden = true;
}

async function switchUser() {
  signIn.reset();
  await showDesk();
  find(signIn.hidden ? "#number" : "#staff-email").focus();
}

/** @param {() => void} changed is called after a ticket has changed */
export function startDoor(changed) {
  /** @param {string} message */
  function readyForNext(message) {
    checkIn.reset();
    find("#number").focus();
    announce(message);
    changed();
  }

  /** @param {Ticket} ticket */
  function admitted(ticket) {
    const message = `Let in ${ticket.name}: ${seats(ticket.seats)} for ${ticket.title}.`;
    find("#admitted").textContent = message;
    find("input", undo).setAttribute("value", ticket.number);
    undo.hidden = false;
    readyForNext(message);
  }

  /** @param {Ticket} ticket */
  function undone(ticket) {
    undo.hidden = true;
    readyForNext(`${ticket.number} is valid again.`);
  }

  onSubmit(signIn, (field) => {
    ServerMethods.auth.login(field("email"), field("password"), callback(signIn, switchUser));
  });
  onSubmit(signOut, () => ServerMethods.auth.logout(callback(signOut, switchUser)));
  onSubmit(checkIn, (field) => {
    undo.hidden = true; // or the last party's welcome would stand beside this one's refusal
    ServerMethods.door.checkIn(field("number"), callback(checkIn, admitted));
  });
  onSubmit(undo, (field) => ServerMethods.door.undoCheckIn(field("ticket"), callback(undo, undone)));
  return showDesk();
}

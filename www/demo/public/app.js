// client.js has run already, so ServerMethods is ready.
import { startDoor } from "./door.js";
import { showError } from "./forms.js";
import { startHandlerPanel } from "./handler-panel.js";
import { refreshTickets, startReservations } from "./reservations.js";
import { followShows } from "./shows.js";

// An awaited call rejects whichever handlers are set. This catches those that keep the page up to date.
window.addEventListener("unhandledrejection", (event) => {
  if (!event.reason?.isException) return;
  event.preventDefault();
  showError(undefined, `The page may be out of date: ${event.reason.getMessage()}`);
});

startHandlerPanel();
startReservations();
startDoor(refreshTickets);
followShows(() => {
  showError(undefined, ""); // the server is within reach again
  refreshTickets(); // seats also come back when a hold expires
});

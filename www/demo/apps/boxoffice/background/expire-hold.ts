import { dispatch } from "../shows.ts";

// Queued with each reservation, to run when its hold ends.
export default $background(async ({ id }: { id: string }) => {
  const reservations = $app.doctype("boxoffice__Reservation");
  const reservation = await reservations.get(id);
  if (reservation?.doc_status !== 0) return;
  await reservations.delete(id);
  await dispatch("RESERVATION_EXPIRED", reservation);
});

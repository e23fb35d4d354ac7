import assert from "node:assert/strict";
import { after, test } from "node:test";
import { eventually } from "../support/rpc.mjs";
import { startDemo } from "./box-office.mjs";

const HARBOUR = "/Organisers/Harbour Theatre";
const LANTERN = "/Organisers/Lantern Club";

const demo = await startDemo({ program: "test-host" });
const { server, admin } = demo;
after(() => server.stop());

async function signIn(role, user) {
  const password = await demo.resetPassword(admin, role, user);
  return server.as(`${user.replace("-", ".")}@example.com`, password);
}

async function deliveries(reservation, count) {
  const query = { where: [["reservation", "=", reservation]], sort: "event" };
  const select = () => admin.call("docs.boxoffice__Delivery.select", query);
  await eventually(async () => (await select()).count >= count);
  return (await select()).docs.map((delivery) => delivery.event);
}

test("guests who race for the last seats never oversell a show", async () => {
  const show = await demo.addShow({ capacity: 7 });
  const outcomes = await Promise.allSettled(Array.from({ length: 12 }, () => demo.hold(show, 2)));
  const refusals = outcomes.filter(({ status }) => status === "rejected");
  assert.equal(refusals.length, 9);
  for (const { reason } of refusals) assert.match(reason.message, /has only 1 seat left/);
  assert.equal(await demo.seatsTaken(show), 6);
});

test("a show that is closed or unknown cannot be reserved", async () => {
  await assert.rejects(demo.hold(await demo.addShow({ status: "Closed" })), /are closed/);
  await assert.rejects(demo.hold("no-such-show"), { kind: "not_found" });
});

test("a guest reaches a reservation by its key alone", async () => {
  const { key, number } = await demo.buy(await demo.addShow());
  assert.equal((await server.call("reservations.list", [key, number])).length, 1);
  assert.equal((await server.fail("reservations.cancel", number)).kind, "not_found");
  assert.equal((await server.fail("docs.boxoffice__Reservation.get", number)).kind, "unauthenticated");
  assert.equal((await server.fail("door.checkIn", number)).kind, "unauthenticated");
});

test("each organiser's invoices have its prefix, and a refused tax ID leaves no gap", async () => {
  const show = await demo.addShow({ organiser: "Lantern Club" });
  const first = await demo.buy(show);
  const key = await demo.hold(show);
  assert.match((await server.fail("reservations.confirm", key, "12345")).message, /not a tax ID/);
  const second = await server.call("reservations.confirm", key, "DE 123 456 789");
  assert.match(first.invoiceNumber, /^LC-\d{4}-0001$/);
  assert.match(second.invoiceNumber, /^LC-\d{4}-0002$/);
});

test("cancelling twice, and then deleting, gives the seats back once", async () => {
  const show = await demo.addShow();
  await demo.buy(show, 3);
  const { key, number } = await demo.buy(show);
  await server.call("reservations.cancel", key);
  assert.equal((await server.fail("reservations.cancel", key)).kind, "conflict");
  await admin.call("docs.boxoffice__Reservation.delete", number);
  assert.equal(await demo.seatsTaken(show), 3);
});

test("the webhook posts confirmations and cancellations to the demo's own route", async () => {
  const { key, number } = await demo.buy(await demo.addShow());
  await server.call("reservations.cancel", key);
  assert.deepEqual(await deliveries(number, 2), ["RESERVATION_CANCELLED", "RESERVATION_CONFIRMED"]);
});

test("the webhook's route refuses a post with no signature", async () => {
  const body = JSON.stringify({ event: "RESERVATION_CONFIRMED", reservation: "R-0", executionKey: "0" });
  assert.equal((await server.request("/webhooks/box-office", { method: "POST", body })).status, 403);
});

test("the demo declares 14 events, and an uploaded extension can refuse a new show", async () => {
  const events = await admin.call("extensions.events");
  assert.equal(events.filter(({ name }) => /^[A-Z_]+$/.test(name)).length, 14);
  const source = `
    function getScriptMetadata() { return { displayName: "No free shows", async: false, events: ["EVENT_CREATED"] }; }
    function executeScript() { return show.price > 0; }`;
  await admin.call("extensions.save", "no-free-shows", source);
  await assert.rejects(demo.addShow({ price: 0 }), /refused EVENT_CREATED/);
  await admin.call("extensions.remove", "no-free-shows");
});

test("staff check in their own organiser's confirmed tickets, which then cannot be cancelled", async () => {
  const staff = await signIn(`${LANTERN}/Staff`, "lantern-staff");
  assert.equal((await staff.fail("door.checkIn", (await demo.buy("tempest")).number)).kind, "forbidden");

  const key = await demo.hold("jazz");
  const [{ ticket }] = await server.call("reservations.list", [key]);
  assert.match((await staff.fail("door.checkIn", ticket.number)).message, /"held"/);
  await server.call("reservations.confirm", key);
  assert.equal((await staff.call("door.checkIn", ticket.number.toLowerCase())).status, "checked in");
  assert.match((await server.fail("reservations.cancel", key)).message, /has been used/);
  assert.deepEqual(await deliveries(ticket.number, 2), ["RESERVATION_CONFIRMED", "TICKET_CHECKED_IN"]);
});

test("one organiser's Reset password wraps the root's, and tells the member why", async () => {
  const manager = await signIn(`${HARBOUR}/Managers`, "harbour-manager");
  const role = `${HARBOUR}/Staff`;
  const found = await manager.call("roles.extensions", role);
  assert.deepEqual(found.map(({ path }) => path), [`${role}/Reset password`, "/Role exts/Suspend"]);

  await assert.rejects(demo.resetPassword(manager, role, "harbour-staff"), { kind: "validation" });
  const password = await demo.resetPassword(manager, role, "harbour-staff", { reason: "Forgotten" });
  const staff = await server.as("harbour.staff@example.com", password);
  assert.deepEqual(await staff.call("door.notices"), ["harbour.manager@example.com reset your password: Forgotten"]);
  assert.deepEqual(await manager.call("door.notices"), []);
});

test("a manager suspends and restores their own staff, and nobody else's", async () => {
  const manager = await signIn(`${LANTERN}/Managers`, "lantern-manager");
  const password = await demo.resetPassword(manager, `${LANTERN}/Staff`, "lantern-staff");
  const staffSignIn = () => server.as("lantern.staff@example.com", password);
  const target = [`${LANTERN}/Staff`, "Suspend", "lantern-staff"];
  const staff = await staffSignIn();

  await manager.call("roles.run", ...target);
  assert.equal(await manager.call("roles.status", ...target), true);
  assert.equal((await staff.fail("door.notices")).kind, "unauthenticated");
  await assert.rejects(staffSignIn(), { kind: "unauthenticated" });

  await manager.call("roles.run", ...target);
  assert.deepEqual(await (await staffSignIn()).call("door.notices"), []);
  assert.equal((await manager.fail("roles.run", `${HARBOUR}/Staff`, "Suspend", "harbour-staff")).kind, "forbidden");
});

test("after 15 minutes a hold expires, and a confirmed reservation stays", async () => {
  const show = await demo.addShow();
  const kept = await demo.buy(show, 3);
  const key = await demo.hold(show);
  const [{ ticket }] = await server.call("reservations.list", [key]);
  await server.call("host.advanceClock", 15 * 60);
  assert.deepEqual(await deliveries(ticket.number, 1), ["RESERVATION_EXPIRED"]);
  assert.deepEqual((await server.call("reservations.list", [key, kept.key])).map((entry) => entry.key), [kept.key]);
  assert.equal(await demo.seatsTaken(show), 3);
});

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { after, test } from "node:test";
import { launchChromium } from "../support/browser.mjs";
import { eventually } from "../support/rpc.mjs";
import { PASSWORD } from "../support/site.mjs";
import { ADMIN, startDemo } from "./box-office.mjs";
import { seatsLeft, visit } from "./visitor.mjs";

const axeSource = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");
const demo = await startDemo();
const browser = await launchChromium();
after(() => Promise.all([browser.close(), demo.server.stop()]));

const open = (t, options) => visit(t, browser, demo.server.url, options);

async function openWithTicket(t, options) {
  const show = await demo.addShow();
  const guest = await open(t, options);
  await guest.reserve(show);
  await guest.sees(".ticket .badge", /^held$/);
  return { show, guest };
}

async function confirm(guest) {
  await guest.submit(".confirm");
  await guest.sees(".ticket .badge", /^confirmed$/);
}

test("a guest reserves, confirms with an invoice number and cancels, while another sees the seats left", async (t) => {
  const onlooker = await open(t);
  const { show, guest } = await openWithTicket(t);
  await onlooker.sees(seatsLeft(show), /^8 seats left$/);
  assert.equal(await guest.text("[data-text=total]"), "€20.20");

  await confirm(guest);
  assert.match(await guest.text("[data-text=invoice]"), /^HT-\d{4}-\d{4}$/);

  await guest.submit(".cancel");
  await guest.sees(".ticket .badge", /^cancelled$/);
  await onlooker.sees(seatsLeft(show), /^10 seats left$/);
  assert.equal(await onlooker.text(".ticket"), "");
  assert.deepEqual([...guest.crashes, ...guest.alerts, ...onlooker.crashes], []);
});

test("cancelling a hold takes it off the page and frees its seats", async (t) => {
  const { show, guest } = await openWithTicket(t);
  await guest.submit(".cancel");
  await guest.sees("#no-tickets", /None yet/);
  await guest.sees(seatsLeft(show), /^10 seats left$/);
});

test("argument errors stand beside their fields, send nothing, and go once mended", async (t) => {
  const guest = await open(t);
  await guest.reserve("tempest", { seats: 0, email: "guest" });
  await guest.sees("#seats + .field-error", /at least 1/);
  await guest.sees("#email + .field-error", /email address/);
  assert.equal(await guest.page.evaluate(() => document.activeElement.getAttribute("aria-describedby")), "email-error");

  await guest.reserve("tempest");
  await guest.sees(".ticket .badge", /^held$/);
  assert.equal(await guest.text(".field-error"), "");
  assert.equal(guest.callsTo("reservations.reserve"), 1);
});

test("the hook's sold out reaches the page's own onCallServerError", async (t) => {
  const guest = await open(t);
  await guest.sees(seatsLeft("comedy"), /^Sold out$/);
  await guest.reserve("comedy");
  await guest.sees("#reserve .error", /^Open Mic Final is sold out\.$/);
  await guest.sees("#last-failure", /custom onCallServerError/);
  assert.deepEqual(guest.alerts, []);
});

test("the built-in handlers alert, and the custom ones can be switched back on", async (t) => {
  const guest = await open(t);
  await guest.page.locator("[value=built-in]").click();
  await guest.reserve("comedy", { seats: 0 });
  await guest.reserve("comedy");
  await eventually(() => guest.alerts.length === 2);
  assert.match(guest.alerts[0], /seats/);
  assert.equal(guest.alerts[1], "Open Mic Final is sold out.");
  assert.equal(await guest.text(".error, .field-error"), "");

  await guest.page.locator("[value=custom]").click();
  await guest.reserve("comedy");
  await guest.sees("#reserve .error", /sold out/);
  assert.equal(guest.alerts.length, 2);
});

test("with null handlers, the callback gets both kinds of exception", async (t) => {
  const guest = await open(t);
  await guest.page.locator("[value=null]").click();
  const handlers = () => [ServerMethods.onValidationError, ServerMethods.onCallServerError].map(String);
  assert.deepEqual(await guest.page.evaluate(handlers), ["null", "null"]);
  await guest.reserve("comedy", { seats: 9 });
  await guest.sees("#last-failure", /→ callback\nvalidation: .*at most 8/);
  await guest.reserve("comedy");
  await guest.sees("#last-failure", /→ callback\napplication: Open Mic Final is sold out/);
  assert.deepEqual(guest.alerts, []);
});

test("a second submit while the first is under way makes no second reservation", async (t) => {
  const { show, guest } = await openWithTicket(t);
  await guest.page.$eval("#reserve", (form) => [form.requestSubmit(), form.requestSubmit()]);
  await guest.sees(".ticket .badge", /^heldheld$/);
  assert.equal(await demo.seatsTaken(show), 4);
});

test("a live update leaves the focus and a half-typed tax ID alone", async (t) => {
  const { show, guest } = await openWithTicket(t);
  await guest.page.type("[name=taxId]", "DE123");
  await demo.hold(show, 1);
  await guest.sees(seatsLeft(show), /^7 seats left$/);
  await guest.page.keyboard.press("Enter");
  await guest.sees(".confirm .error", /^DE123 is not a tax ID/);
  await guest.page.keyboard.type("456789\n");
  await guest.sees(".ticket .badge", /^confirmed$/);
});

test("staff sign in, check a ticket in once, undo it and sign out", async (t) => {
  const role = "/Organisers/Harbour Theatre/Staff";
  const password = await demo.resetPassword(demo.admin, role, "harbour-staff", { reason: "First day" });
  const { guest } = await openWithTicket(t);
  await confirm(guest);
  const number = await guest.text("[data-text=number]");

  await guest.submit("#sign-in", { email: "harbour.staff@example.com", password: "not the password" });
  await guest.sees("#sign-in .error", /password/);
  await guest.submit("#sign-in", { password });
  await guest.sees("#notices", /^admin@example.com reset your password: First day$/);

  await guest.submit("#check-in", { number });
  await guest.sees("#admitted", /^Let in Guest 1: 2 seats/);
  await guest.sees(".ticket .badge", /^checked in$/);
  await guest.submit("#undo");
  await guest.sees(".ticket .badge", /^confirmed$/);
  await guest.submit("#check-in", { number });
  await guest.sees(".ticket .badge", /^checked in$/);
  await guest.submit("#check-in", { number });
  await guest.sees("#check-in .error", /is marked "checked in"/);
  assert.equal(await guest.text("#admitted"), "");

  await guest.submit("#sign-out");
  await guest.sees("#sign-in button", /Sign in/);
  assert.deepEqual(guest.crashes, []);
});

test("markup in a name, a title or an error is shown as typed", async (t) => {
  const markup = "<img src=x onerror=alert(1)>";
  const show = await demo.addShow({ title: markup, capacity: 2 });
  const guest = await open(t);
  await guest.reserve(show, { name: markup });
  await guest.sees(".ticket", /<img src=x.*2 seats for <img src=x/s);
  await guest.reserve(show);
  await guest.sees("#reserve .error", /^<img src=x onerror=alert\(1\)> is sold out/);
  assert.equal(await guest.page.$("main img"), null);
});

test("a reservation can be made and confirmed with the keyboard alone", async (t) => {
  const guest = await open(t);
  await guest.page.focus("header a");
  for (const key of ["Tab", "ArrowDown", "Tab"]) await guest.page.keyboard.press(key);
  await guest.page.keyboard.type("Guest 2");
  await guest.page.keyboard.press("Tab");
  await guest.page.keyboard.type("guest@example.com\n");
  await guest.sees("#announcement", /held/);
  for (const key of ["Tab", "Tab", "Enter"]) await guest.page.keyboard.press(key);
  await guest.sees(".ticket", /Late Quartets\s*confirmed/);
});

for (const [scheme, width] of [["light", 1280], ["dark", 1280], ["light", 320], ["dark", 320]]) {
  test(`in ${scheme} at ${width} px, axe finds nothing and the page does not scroll sideways`, async (t) => {
    const { show, guest } = await openWithTicket(t, { scheme, width });
    await guest.page.evaluate(axeSource);
    async function audit() {
      const { violations } = await guest.page.evaluate(() => window.axe.run());
      assert.deepEqual(violations.map(({ id, nodes }) => `${id}: ${nodes.map((node) => node.target)}`), []);
      assert.equal(await guest.page.evaluate(() => document.documentElement.scrollWidth), width);
    }
    await guest.reserve(show, { seats: 0 });
    await guest.submit(".confirm", { taxId: "none" });
    await guest.sees(".confirm .error", /not a tax ID/);
    await audit();

    await guest.submit("#sign-in", { email: ADMIN, password: PASSWORD });
    await guest.submit("#check-in", { number: (await demo.buy(show)).number });
    await guest.sees("#admitted", /^Let in/);
    await audit();
  });
}

test("a reservation outlives a restart, and an open page goes live again", async (t) => {
  const { show, guest } = await openWithTicket(t);
  await confirm(guest);
  const before = await guest.text(".ticket dl");

  await demo.server.stop("SIGKILL");
  await demo.start();
  await demo.hold(show, 3);
  await guest.sees(seatsLeft(show), /^5 seats left$/);

  await guest.page.reload();
  await guest.sees(".ticket .badge", /^confirmed$/);
  assert.equal(await guest.text(".ticket dl"), before);
});

import { eventually } from "../support/rpc.mjs";

/** Opens the box office as someone new, with no cookies or storage, until the test ends. */
export async function visit(t, browser, url, { width = 1280, height = 900, scheme = "light" } = {}) {
  const context = await browser.createBrowserContext();
  t.after(() => context.close());
  const page = await context.newPage();
  const alerts = [];
  const crashes = [];
  page.on("pageerror", (error) => crashes.push(error.message));
  page.on("dialog", (dialog) => {
    alerts.push(dialog.message());
    dialog.dismiss();
  });

  const sent = [];
  const network = await page.createCDPSession();
  network.on("Network.requestWillBeSent", ({ request }) => sent.push(request.postData ?? ""));
  network.on("Network.webSocketFrameSent", ({ response }) => sent.push(response.payloadData));
  await network.send("Network.enable");

  await page.setViewport({ width, height });
  await page.emulateMediaFeatures([{ name: "prefers-color-scheme", value: scheme }]);
  await page.goto(url);
  await page.waitForSelector(".show");

  const text = (selector) =>
    page.$$eval(selector, (all) => all.map((each) => (each.checkVisibility() ? each.textContent : "")).join(""));
  async function submit(form, fields = {}) {
    for (const [name, value] of Object.entries(fields)) {
      await page.$eval(`${form} [name="${name}"]`, (input, value) => (input.value = value), String(value));
    }
    await page.locator(`${form} button`).click();
  }
  return {
    page,
    alerts,
    crashes,
    text,
    submit,
    /** How many requests and frames have named this method. */
    callsTo: (method) => sent.filter((message) => message.includes(`"${method}"`)).length,
    /** Waits until the visible text of `selector` matches. */
    async sees(selector, pattern) {
      let seen;
      await eventually(async () => pattern.test((seen = await text(selector)))).catch((cause) => {
        throw new Error(`${selector} shows ${JSON.stringify(seen)}, not ${pattern}`, { cause });
      });
    },
    async reserve(show, fields = {}) {
      await page.locator(`.show [value="${show}"]`).click();
      await submit("#reserve", { name: "Guest 1", email: "guest@example.com", seats: 2, ...fields });
    },
  };
}

export const seatsLeft = (show) => `.show:has([value="${show}"]) .seats-left`;

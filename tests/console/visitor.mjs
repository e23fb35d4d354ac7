// Works the console as a person would: by the names and texts on the screen.
import assert from "node:assert/strict";
import axe from "axe-core";

export const DESKTOP = { width: 1280, height: 800 };
export const PHONE = { width: 360, height: 740 };

export function visitor(page) {
  const find = (name, role) => {
    const selector = `aria/[name="${name}"]${role ? `[role="${role}"]` : ""}`;
    return page.waitForSelector(selector, { visible: true });
  };
  /** The control that a label names, in the topmost dialog if one is open. */
  const control = (label, index = 0) =>
    page.waitForFunction(
      (label, index) => {
        const scope = [...document.querySelectorAll("dialog[open]")].at(-1) ?? document;
        const nameOf = (element) => element.ariaLabel ?? element.labels[0]?.textContent;
        const all = [...scope.querySelectorAll("input, select, textarea, [role=switch]")];
        return all.filter((element) => element.checkVisibility() && nameOf(element) === label)[index];
      },
      {},
      label,
      index,
    );
  async function until(probe, ...args) {
    try {
      await page.waitForFunction(probe, { polling: 30 }, ...args);
    } catch {
      const text = await page.evaluate(() => document.body.innerText);
      assert.fail(`never true for ${JSON.stringify(args)}: ${probe}\nThe page says:\n${text}`);
    }
  }
  const shows = (text, selector, wanted) =>
    [...document.querySelectorAll(selector)].some((element) => element.innerText.includes(text)) === wanted;

  async function auditAsItIs(where) {
    const violations = await page.evaluate(async () => {
      const { violations } = await globalThis.axe.run({ resultTypes: ["violations"] });
      return violations.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`));
    });
    assert.deepEqual(violations, [], `axe, ${where}`);
    const tooWide = await page.$$eval("html, .detail, .dialog-body, .pane-list", (elements) =>
      elements.filter((element) => element.scrollWidth > element.clientWidth + 1).map(({ className }) => className),
    );
    assert.deepEqual(tooWide, [], `scrolls sideways, ${where}`);
  }

  return {
    page,
    control,
    until,
    go: (address) => page.evaluate((hash) => void (location.hash = hash), address),
    press: async (name) => (await find(name, "button")).click(),
    follow: async (name) => (await find(name, "link")).click(),
    /** Answers the question that the console has just asked. */
    confirm: (verb) => page.locator(`dialog:not(.drawer) .dialog-footer button::-p-text(${verb})`).click(),
    /** Types `text`, pressing Tab for each tab in it. */
    async type(text) {
      for (const part of text.split(/(\t)/))
        await (part === "\t" ? page.keyboard.press("Tab") : page.keyboard.type(part));
    },
    async pressWithControl(key) {
      await page.keyboard.down("Control");
      await page.keyboard.press(key);
      await page.keyboard.up("Control");
    },
    toggle: async (label) => (await control(label)).click(),
    see: (text, selector = "body") => until(shows, text, selector, true),
    miss: (text, selector = "body") => until(shows, text, selector, false),
    seeScreen: (name) => until((name) => document.querySelector("h1")?.textContent.toLowerCase() === name, name),
    texts: (selector) => page.$$eval(selector, (elements) => elements.map((element) => element.innerText.trim())),
    property: async (label, name) => (await control(label)).evaluate((element, name) => element[name], name),

    /** Sets controls by their labels. `index` picks among those that share one. */
    async fill(values, index = 0) {
      for (const [label, value] of Object.entries(values)) {
        await (
          await control(label, index)
        ).evaluate((element, value) => {
          element.focus();
          element.value = value;
          for (const type of ["input", "change"]) element.dispatchEvent(new Event(type, { bubbles: true }));
        }, value);
      }
    },

    /** Waits until the control is marked as invalid, and resolves to the text that describes it. */
    async errorOf(label, index = 0) {
      const element = await control(label, index);
      await page.waitForFunction((element) => element.ariaInvalid === "true", {}, element);
      return element.evaluate((element) => document.getElementById(element.getAttribute("aria-describedby")).innerText);
    },

    /** No axe violation of any weight and no sideways scrolling: dark on a phone, then light on a desktop. */
    async audit() {
      if (!(await page.evaluate(() => "axe" in globalThis))) await page.evaluate(axe.source);
      for (const [viewport, scheme] of [
        [PHONE, "dark"],
        [DESKTOP, "light"],
      ]) {
        await page.setViewport(viewport);
        await page.emulateMediaFeatures([
          { name: "prefers-color-scheme", value: scheme },
          { name: "prefers-reduced-motion", value: "reduce" },
        ]);
        await auditAsItIs(`${scheme} at ${viewport.width} px`);
      }
    },
  };
}

// Browsers are found on PATH, or through the variables CHROMIUM and FIREFOX.
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";
import puppeteer from "puppeteer-core";

function find(variable, names) {
  const candidates = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)));
  const path = process.env[variable] ?? candidates.find(existsSync);
  if (!path) throw new Error(`${names[0]} is not on PATH: install it, or set ${variable}`);
  return path;
}

export function launchChromium(extraArguments = []) {
  const args = ["--disable-gpu", "--disable-quic", "--disable-component-update", ...extraArguments];
  if (process.getuid?.() === 0) args.push("--no-sandbox");
  return puppeteer.launch({ executablePath: find("CHROMIUM", ["chromium", "chromium-browser", "google-chrome"]), args });
}

export function launchFirefox() {
  return puppeteer.launch({ browser: "firefox", executablePath: find("FIREFOX", ["firefox-esr", "firefox"]) });
}

import { readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../support/site.mjs";

const FENCE = /^ *```(\w*).*\n([^]*?)^ *```$/gm;
const read = (page) => readFileSync(join(root, page), "utf8");

/** A page's code blocks. `file` is set where the first line is a comment that holds only a path. */
export function listings(page) {
  return [...read(page).matchAll(FENCE)].map(([, language, code]) => {
    const file = /^(?:\/\/|<!--) (\S+\.\w+)(?: -->)?\n/.exec(code)?.[1];
    return { language, code, file };
  });
}

const prose = (page) => read(page).replace(FENCE, "");

/** The targets of a page's links and images, other than those on the web. */
export function localLinks(page) {
  const links = prose(page).replace(/`[^`\n]*`/g, "").matchAll(/\]\(([^)\s]+)\)/g);
  return [...links].map(([, target]) => decodeURI(target)).filter((target) => !/^[a-z]+:/.test(target));
}

/** The anchors of a page's headings, as GitHub spells them. */
export function anchors(page) {
  const headings = [...prose(page).matchAll(/^#+ (.*)$/gm)];
  return headings.map(([, title]) => title.toLowerCase().replace(/[^\p{L}\p{N} _-]/gu, "").replaceAll(" ", "-"));
}

import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "esbuild";

export const gzip = (contents) => gzipSync(contents, { level: 9 });

/** Bundles and minifies a module, as a production build would. */
export async function bundle(file, options) {
  const production = { bundle: true, minify: true, write: false, logLevel: "error" };
  const { outputFiles } = await build({ entryPoints: [file], ...production, ...options });
  return outputFiles[0].text;
}

export const bundlePage = (name) => bundle(fileURLToPath(new URL(`pages/${name}.mjs`, import.meta.url)));

const gzipped = new Map();

export function gzippedPage(name) {
  if (!gzipped.has(name)) gzipped.set(name, bundlePage(name).then(gzip));
  return gzipped.get(name);
}

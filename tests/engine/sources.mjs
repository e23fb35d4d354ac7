// Site scripts are written in the tests as real functions, so that the linter reads them, and saved as their text.
// They run in the server: they can use its globals and their own arguments, but no variable of the test.

/** A `.doctype.js` file. `hooks` maps each event to an arrow function. */
export function doctype(fields, options = {}, hooks = {}) {
  const handlers = Object.entries(hooks).map(([event, handler]) => `\n  .on("${event}", ${handler})`);
  return `export default $doctype(${JSON.stringify(fields)}, ${JSON.stringify(options)})${handlers.join("")};\n`;
}

/** A methods file. `exports` maps each name to an arrow function that returns the `$method`, or its overloads. */
export const methods = (exports) =>
  Object.entries(exports)
    .map(([name, define]) => `export const ${name} = (${define})();\n`)
    .join("");

export const extend = (setUp) => `export default $extend(${setUp});\n`;

export const background = (job) => `export default $background(${job});\n`;

/** The files of the app `shop` for doctypes given by name. */
export const doctypeFiles = (doctypes) =>
  Object.fromEntries(Object.entries(doctypes).map(([name, text]) => [`apps/shop/doctypes/${name}.doctype.js`, text]));

const IDENTIFIER = /^[A-Za-z_$][\w$]*$/;
const LINE_WIDTH = 60;

export const toBase64 = (bytes: Uint8Array) => btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));

export const propertyAccess = (key: string) => (IDENTIFIER.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);

/** `parts` between brackets: on one line where they fit, else one to a line. */
export function bracketed(open: string, parts: string[], close: string, padding = "") {
  const line = parts.join(", ");
  if (!line) return open + close;
  if (line.length <= LINE_WIDTH && !line.includes("\n")) return open + padding + line + padding + close;
  return `${open}\n${parts.map((part) => `  ${part.replaceAll("\n", "\n  ")},\n`).join("")}${close}`;
}

/** JavaScript source that evaluates to `value`. JSON would lose BigInts, Dates and bytes. */
export function literal(value: unknown): string {
  if (value === undefined) return "undefined";
  if (typeof value === "bigint") return `${value}n`;
  if (value instanceof Date) return `new Date(${JSON.stringify(value)})`;
  if (value instanceof Uint8Array) return `new Uint8Array([${value.join(", ")}])`;
  if (Array.isArray(value)) return bracketed("[", value.map(literal), "]");
  if (value === null || typeof value !== "object") return JSON.stringify(value);
  const property = ([key, item]: [string, unknown]) =>
    `${IDENTIFIER.test(key) ? key : JSON.stringify(key)}: ${literal(item)}`;
  return bracketed("{", Object.entries(value).map(property), "}", " ");
}

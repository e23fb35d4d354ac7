// A call as code to copy.
import type { Method, Overload } from "../api/manifest";
import { bracketed, literal, propertyAccess, toBase64 } from "../ui/literal";

export type CodeForm = "await" | "callback" | "curl";

export const formsOf = (overload: Overload): CodeForm[] =>
  overload.stream ? ["await", "curl"] : ["await", "callback", "curl"];

function toWire(_key: string, value: unknown) {
  if (typeof value === "bigint") return String(value);
  return value instanceof Uint8Array ? toBase64(value) : value;
}

const shellQuoted = (text: string) => `'${text.replaceAll("'", String.raw`'\''`)}'`;

function curl(method: Method, overload: Overload, args: unknown[]) {
  // JSON cannot leave a gap in an array, so a skipped argument calls for names.
  const named = () => Object.fromEntries(overload.params.map(({ name }, index) => [name, args[index]]));
  const request = { jsonrpc: "2.0", id: 1, method: method.name, params: args.includes(undefined) ? named() : args };
  const lines = [
    `curl ${location.origin}/rpc`,
    "-H 'Content-Type: application/json'",
    overload.stream && "-N -H 'Accept: application/x-ndjson'",
    method.access !== "public" && '-H "Authorization: Bearer $TOKEN"',
    `-d ${shellQuoted(JSON.stringify(request, toWire))}`,
  ];
  return lines.filter(Boolean).join(" \\\n  ");
}

export function callCode(form: CodeForm, method: Method, overload: Overload, args: unknown[]) {
  if (form === "curl") return curl(method, overload, args);
  const stub = `ServerMethods${method.name.split(".").map(propertyAccess).join("")}`;
  const parts = args.map(literal);
  if (form === "callback") return `${stub}(${[...parts, "(result) => {\n  console.log(result);\n}"].join(", ")});`;
  const call = parts.length === 1 ? `${stub}(${parts[0]})` : bracketed(`${stub}(`, parts, ")");
  if (overload.stream) return `for await (const item of ${call}) {\n  console.log(item);\n}`;
  return `${overload.returns ? "const result = " : ""}await ${call};`;
}

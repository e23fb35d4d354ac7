// Damages a valid JSON message, in its structure or in its bytes.

// As source text, since JavaScript cannot hold some of them.
const AWKWARD_VALUES = String.raw`null true 0 -0 -1 0.5 1e308 1e999 -1e-999 2147483648 9007199254740993
  9223372036854775807 -9223372036854775809 18446744073709551616 "" "\u0000" "\ud800" "\udc00\ud800" "é" "🪨" "%" "\\"
  "'" "\"" "-" "1" "-0" "id" "parts" "json" "password" "__proto__" "constructor" "IN" "LIKE" "====" "a@" "0000-00-00"
  "0000-01-01" "9999-12-31T23:59:60-23:59" "-000001-01-01T00:00:00Z" "2023-02-29" "24:00:00" [] [[]] [null] [[],[],[]]
  {} {"":{}} {"a":1,"a":2} {"__proto__":{"a":1}}`
  .split(/\s+/)
  .concat("[".repeat(60) + "]".repeat(60), "[".repeat(5000), `"${"é".repeat(5000)}"`, "9".repeat(400));

const PLACEHOLDER = "<awkward>";

function slotsOf(node) {
  if (node === null || typeof node !== "object") return [];
  return Object.keys(node).flatMap((key) => [[node, key], ...slotsOf(node[key])]);
}

const STRUCTURE_CHANGES = [
  (parent, key) => (parent[key] = PLACEHOLDER),
  (parent, key) => (parent[key] = PLACEHOLDER),
  (parent, key) => (parent[key] = [parent[key]]),
  (parent, key) => (Array.isArray(parent) ? parent.splice(key, 1) : delete parent[key]),
  (parent, key) => (Array.isArray(parent) ? parent.push(structuredClone(parent[key])) : (parent[`${key}_`] = 1)),
  (parent, key, other) => (parent[key] = structuredClone(other)),
];

const BYTE_CHANGES = [
  (bytes, at) => bytes.subarray(0, at),
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(at + 1 + random.below(8))]),
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at), bytes.subarray(random.below(bytes.length))]),
  (bytes, at, random) => Buffer.concat([bytes.subarray(0, at), Buffer.of(random.below(256)), bytes.subarray(at)]),
  (bytes, at, random) => bytes.map((byte, index) => (index === at ? byte ^ (1 << random.below(8)) : byte)),
];

export function mutate(message, random) {
  const copy = structuredClone(message);
  const byteChanges = random.chance(0.3) ? 1 + random.below(3) : 0;
  for (let left = byteChanges ? random.below(2) : 1 + random.below(2); left > 0; left--) {
    const slots = slotsOf(copy);
    if (slots.length === 0) break;
    const [otherParent, otherKey] = random.pick(slots);
    random.pick(STRUCTURE_CHANGES)(...random.pick(slots), otherParent[otherKey]);
  }
  let bytes = Buffer.from(JSON.stringify(copy).replaceAll(`"${PLACEHOLDER}"`, () => random.pick(AWKWARD_VALUES)));
  for (let left = byteChanges; left > 0; left--) {
    bytes = random.pick(BYTE_CHANGES)(bytes, random.below(bytes.length), random);
  }
  return bytes;
}

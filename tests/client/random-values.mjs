// Random types, each with its `$t` source and a maker of values that mostly fit it.
const STRAYS = [null, true, 0, -1, 0.5, 2 ** 53, 1e300, "not valid!", [], [null], {}, { stray: 1 }];
const KEYS = ["a", "b", "æ", "constructor"];

export function randomType(random, depth = 2) {
  const { below, pick, chance } = random;
  const several = (make) => Array.from({ length: below(4) }, make);
  const leaves = [
    () => ["string()", () => several(() => pick(["a", "€", "😀", '"', "\n"])).join(""), "bounded"],
    () => ["string().email()", () => pick(["guest@example.com", "clerk@example.com", "guest@", "a@b..c"])],
    () => ["bool()", () => chance(0.5)],
    () => ["int()", () => below(5) - 1, "bounded"],
    () => ["double()", () => random.next() * 5 - 1, "bounded"],
    () => ["bigint()", () => BigInt(below(5) - 1) ** pick([1n, 41n]), "bounded"],
    () => ["datetime()", () => new Date(Math.round((random.next() - 0.25) * 4e14))],
    () => ["bytes()", () => new Uint8Array(several(() => below(256))), "bounded"],
    () => ['enum(["a", "b"])', () => pick(["a", "b", "a", "b", "c"])],
    () => ["any()", () => pick(STRAYS)],
  ];
  const containers = [
    (item) => [`array(${item.source})`, () => several(item.make), "bounded"],
    (item) => [`record(${item.source})`, () => Object.fromEntries(several(() => [pick(KEYS), item.make()])), "bounded"],
    () => {
      const fields = KEYS.filter(() => chance(0.5)).map((key) => [key, randomType(random, depth - 1)]);
      const source = fields.map(([key, field]) => `${key}: ${field.source}${chance(0.4) ? ".optional()" : ""}`);
      const make = () =>
        Object.fromEntries(fields.filter(() => chance(0.9)).map(([key, field]) => [key, field.make()]));
      return [`object({ ${source} })`, make];
    },
  ];
  const [base, make, bounded] =
    depth > 0 && chance(0.6) ? pick(containers)(randomType(random, depth - 1)) : pick(leaves)();
  const modifiers = [bounded && ".min(1)", bounded && ".max(2)", ".nullable()"].filter((text) => text && chance(0.25));
  return { source: `$t.${base}${modifiers.join("")}`, make: () => (chance(0.1) ? pick(STRAYS) : make()) };
}

// Compiled against the declarations of ../site. The compiler fails if a line marked as wrong is accepted.
import { exactly } from "./exactly.ts";

const params = {
  count: $t.int().min(1),
  at: $t.datetime().nullable(),
  order: $t.object({ size: $t.enum(["small", "large"]), totals: $t.array($t.bigint()) }),
  note: $t.string().email().optional(),
};
$method({ access: ["Clerk"], params, returns: $t.int() }, async (count, at, order, note) => {
  exactly<number>()(count);
  exactly<Date | null>()(at);
  exactly<"small" | "large">()(order.size);
  exactly<bigint>()(order.totals[0]);
  exactly<string | undefined>()(note);
  return count;
});
$method({ params: { first: $t.bool(), others: $t.rest($t.string()) } }, (first, ...others) => {
  exactly<boolean>()(first);
  exactly<string>()(others[0]);
});
$method({ params: { end: $t.int() }, returns: $t.int() }, async function* (end) {
  yield end;
});
// @ts-expect-error the result is not an int
$method({ returns: $t.int() }, () => "one");
// @ts-expect-error the parameter is not a string
$method({ params: { count: $t.int() } }, (count: string) => void count);
// @ts-expect-error no such access
$method({ access: "everyone" }, () => {});
// @ts-expect-error only a string can be an email address
$t.int().email();

$doctype({ seats: { type: "Integer", required: 1 } }, { label: "Row" }).on("after_save", ({ doc }) => {
  exactly<number>()(doc.seats ?? 0);
  // @ts-expect-error no such field
  return void doc.chairs;
});
// @ts-expect-error no such field type
$doctype({ total: { type: "Money" } }, {});
// @ts-expect-error no such event
$doctype({}, {}).on("after_lunch", () => {});

$extend((ctx) => {
  ctx.bxo.get("/notes/:id", ({ params }) => $app.doctype("lab__Note").get(params.id));
});

const notes = $app.doctype("lab__Note");
exactly<number | null>()((await notes.select().where("stars", ">", 1).limit(1)).docs[0].stars);
await notes.bypass().insert({ topic: "a" });
// @ts-expect-error a string for an Integer
await notes.insert({ topic: "a", stars: "many" });
// @ts-expect-error no such operator
await notes.select().where("stars", "~", 1);
// @ts-expect-error no such doctype
$app.doctype("lab__Nothing");

exactly<number>()(new Dictionary().Count);
// @ts-expect-error the property has no setter
new Dictionary().Count = 1;

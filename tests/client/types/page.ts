// Compiled against the declarations of ../site. The compiler fails if a line marked as wrong is accepted.
import { connect, createClient, ServerMethodException, ServerMethods } from "server-methods";
import { exactly } from "./exactly.ts";

const { add, describe, docs, greet, nothing, orders, streams, sum, twice } = ServerMethods;

exactly<Promise<number>>()(add(1, 2));
exactly<number>()(add.sync(1, 2));
exactly<Promise<number>>()(add.with({ signal: new AbortController().signal, timeout: 5 })(1, 2));
add(1, 2, (value) => exactly<number>()(value));
add(1, 2, (value: number | ServerMethodException) => value instanceof ServerMethodException && value.getMessage());
// @ts-expect-error a string for an int
add(1, "2");
// @ts-expect-error too few
add(1);
// @ts-expect-error too many
add(1, 2, 3);
// @ts-expect-error a string for an int, when blocking
add.sync("1", 2);
// @ts-expect-error a string for an int, with a callback
add("1", 2, () => {});
// @ts-expect-error no such option
add.with({ deadline: 5 });
// @ts-expect-error no such method
ServerMethods.subtract(1, 2);

exactly<Promise<void>>()(nothing());
nothing((value) => value.isException);
await Promise.all([greet("you"), greet("you", "Hi"), sum(), sum(1, 2, 3)]);
greet("you", () => {});
sum(1, 2, () => {});
// @ts-expect-error a string among the rest
sum(1, "2");

exactly<Promise<bigint>>()(twice(1n));
exactly<Promise<string>>()(twice("a"));
exactly<bigint>()(twice.sync(1n));
exactly<Promise<string>>()(describe(1, 2, 3));
// @ts-expect-error no overload takes a number
twice(1);

const rich = await ServerMethods.echoRich({ at: new Date(), data: new Uint8Array(), totals: { a: [1n, null] } });
exactly<Date>()(rich.at);
exactly<bigint | null>()(rich.totals.a[0]);
await orders.total({ items: [{ price: 1 }, { price: 2, size: "large" }] });
// @ts-expect-error not in the enum
orders.total({ items: [{ price: 1, size: "huge" }] });
// @ts-expect-error an unknown key
orders.total({ items: [], discount: 1 });

for await (const item of streams.count.with({ timeout: 5 })(3)) exactly<number>()(item);
// @ts-expect-error a stream cannot block
streams.count.sync(3);

const notes = docs["lab__Note"];
const note = await notes.insert({ topic: "a", colour: "red" });
exactly<string>()(note.id);
exactly<number | null>()(note.stars);
await notes.update(note.id, { stars: 1 }, { ifUpdatedAt: note.updated_at });
exactly<(typeof note)["colour"]>()((await notes.select({ where: [["stars", ">", 1]], limit: 5 })).docs[0].colour);
await notes.watch().ready;
for await (const change of notes.watch()) if (change.type === "insert") exactly<number | null>()(change.doc.stars);
// @ts-expect-error a string for an Integer
notes.insert({ topic: "a", stars: "many" });
// @ts-expect-error not one of the options
notes.update(note.id, { colour: "blue" });
// @ts-expect-error callers cannot set standard fields
notes.insert({ topic: "a", owner: "me" });
// @ts-expect-error no such field
notes.select({ where: [["size", "=", 1]] });
// @ts-expect-error no such doctype
docs["lab__Nothing"].get("id");

ServerMethods.onCallServerError = null;
ServerMethods.onValidationError = (method, given, exception) => {
  exactly<boolean>()(ServerMethods.__validateType(method.getParameters()[0].getType(), given[0]));
  exactly<string>()(exception.issues[0].path);
  // @ts-expect-error no such kind
  return exception.kind === "invalid";
};
exactly<Promise<number>>()((await createClient({ url: "https://example.com", transport: "http" })).add(1, 2));
// @ts-expect-error no such transport
await connect({ transport: "pigeon" });

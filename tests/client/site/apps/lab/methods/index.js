const open = (spec, handler) => $method({ access: "public", ...spec }, handler);
const echoOf = (type) => open({ params: { value: type }, returns: type }, (value) => value);
const naming = (name, params) => open({ params, returns: $t.string() }, () => name);

export const add = open(
  { doc: "Adds two numbers.", params: { a: $t.int(), b: $t.int() }, returns: $t.int() },
  (a, b) => a + b,
);
export const nothing = open({}, () => {});
export const greet = open(
  { params: { name: $t.string(), greeting: $t.string().optional() }, returns: $t.string() },
  (name, greeting = "Hello") => `${greeting}, ${name}`,
);
export const sum = open({ params: { numbers: $t.rest($t.int()) }, returns: $t.int() }, (...numbers) =>
  numbers.reduce((total, number) => total + number, 0),
);
export const length = open({ params: { text: $t.string() }, returns: $t.int() }, (text) => text.length);
export const sleep = open(
  { readOnly: true, params: { milliseconds: $t.int() }, returns: $t.int() },
  (milliseconds) => new Promise((resolve) => setTimeout(() => resolve(milliseconds), milliseconds)),
);

export const echo = echoOf($t.any());
export const echoBig = echoOf($t.bigint());
export const echoRich = echoOf(
  $t.object({ at: $t.datetime(), data: $t.bytes(), totals: $t.record($t.array($t.bigint().nullable())) }),
);

export const describe = [
  naming("any", { value: $t.any() }),
  naming("double", { value: $t.double() }),
  naming("int", { value: $t.int() }),
  naming("pair", { first: $t.int(), second: $t.int() }),
  naming("many", { first: $t.int(), second: $t.int(), others: $t.rest($t.int()) }),
];
export const twice = [
  open({ params: { value: $t.bigint() }, returns: $t.bigint() }, (value) => value * 2n),
  open({ params: { value: $t.string() }, returns: $t.string() }, (value) => value + value),
];

export const refuse = open({ params: { message: $t.string() } }, (message) => {
  throw new Error(message);
});
export const refuseWithString = open({}, () => {
  throw "a thrown string";
});
export const raise = open({ params: { kind: $t.string() } }, (kind) => {
  throw new ServerMethodException("Raised", { kind, details: { seats: [1, 2] } });
});
export const crash = open({}, () => undefined.secretProperty);

export const whoami = $method({ readOnly: true, returns: $t.string() }, () => $app.user.email);
export const till = $method({ access: ["Clerk"], returns: $t.int() }, () => 100);

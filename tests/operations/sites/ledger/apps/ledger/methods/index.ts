const sleep = (milliseconds: number) => new Promise((resolve) => setTimeout(resolve, milliseconds));
const reading = { access: "public", readOnly: true };
const writing = { access: "public", retry: true };
const timed = { label: $t.string(), milliseconds: $t.int() };

async function addOne() {
  const counters = $app.doctype("Counter");
  const { value } = await counters.get("main");
  await counters.update("main", { value: value + 1 });
  return value + 1;
}

export const increment = $method({ ...writing, returns: $t.int() }, addOne);

export const record = $method(
  { ...writing, params: { label: $t.string(), note: $t.string().optional() }, returns: $t.string() },
  async (label, note) => (await $app.doctype("Entry").insert({ label, note })).id,
);

export const recordSlowly = $method({ ...writing, params: timed }, async (label, milliseconds) => {
  await $app.doctype("Entry").insert({ label });
  console.log(`began ${label}`);
  await sleep(milliseconds);
});

export const recordAndFetch = $method(
  { access: "public", params: { label: $t.string(), url: $t.string() } },
  async (label, url) => {
    await $app.doctype("Entry").insert({ label });
    await fetch(url);
  },
);

// Holds the counter for a while, so that the server's capacity is low and a test can offer ten times as much.
export const incrementSlowly = $method({ ...writing, params: { ballast: $t.string() } }, async () => {
  await addOne();
  await sleep(5);
});

export const queueSlowJob = $method({ ...writing, params: timed }, async (label, milliseconds) => {
  await queueJob("linger", { label, milliseconds });
});

export const greet = $method({ ...writing, returns: $t.any() }, async () => {
  return (await $app.dispatch("GREETING", {})) ?? null;
});

export const echo = $method({ ...reading, params: { value: $t.any() }, returns: $t.any() }, (value) => value);

export const repeat = $method(
  { ...reading, params: { text: $t.string(), times: $t.int() }, returns: $t.string() },
  (text, times) => text.repeat(times),
);

export const wait = $method({ ...reading, params: timed, returns: $t.string() }, async (label, milliseconds) => {
  console.log(`began ${label}`);
  await sleep(milliseconds);
  return label;
});

export const ticks = $method({ ...reading, returns: $t.int() }, async function* () {
  for (let tick = 0; ; tick++) {
    yield tick;
    await sleep(50);
  }
});

export const spin = $method(reading, () => {
  for (;;);
});

export const hoard = $method({ ...reading, params: { megabytes: $t.int() }, returns: $t.int() }, (megabytes) => {
  return Array.from({ length: megabytes }, () => new Uint8Array(1 << 20)).length;
});

export const misbehave = $method(reading, () => {
  throw new TypeError("a detail for the log alone");
});

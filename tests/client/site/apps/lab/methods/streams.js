import { increase } from "../counters.js";

const streamOf = (returns, params, producer) => $method({ access: "public", params, returns }, producer);

export const count = streamOf($t.int(), { end: $t.int() }, async function* (end) {
  for (let index = 0; index < end; index++) yield index;
});
export const failing = streamOf($t.bigint(), {}, async function* () {
  yield 2n ** 60n;
  throw new Error("The stream broke");
});
export const stalling = streamOf($t.int(), {}, async function* () {
  yield 0;
  await new Promise((resolve) => setTimeout(resolve, 4000));
});

/** Adds 1 to the counter `made` for each item, and 1 to `ended` when it is stopped. */
export const endless = streamOf(
  $t.string(),
  { made: $t.string(), ended: $t.string(), size: $t.int() },
  async function* (made, ended, size) {
    try {
      for (;;) {
        await increase(made, 1);
        yield "x".repeat(size);
      }
    } finally {
      await increase(ended, 1);
    }
  },
);

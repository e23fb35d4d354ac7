// These functions are sent to the browser as text, so each stands alone. Times are in milliseconds.
// The page's script defines `add` or `countIssues`; for our client, `loadScript` does.

/** Adds a script tag, and resolves to the time from then until a first call has its result. */
export async function loadScript({ src, dataset }) {
  const started = performance.now();
  await new Promise((onload, reject) => {
    const onerror = () => reject(new Error(`${src} did not load`));
    const script = Object.assign(document.createElement("script"), { src, onload, onerror });
    Object.assign(script.dataset, dataset);
    document.head.append(script);
  });
  globalThis.add ??= (a, b) => ServerMethods.add(a, b);
  globalThis.countIssues ??= (lines) => ServerMethods.$check("countLines", [lines]).length;
  const sum = await globalThis.add(1, 2);
  if (sum !== 3) throw new Error(`add(1, 2) gave ${sum}`);
  return performance.now() - started;
}

/** The mean time for `calls` calls made at once. */
export async function timeBursts(calls, repeats) {
  const started = performance.now();
  for (let repeat = 0; repeat < repeats; repeat++) {
    const sums = await Promise.all(Array.from({ length: calls }, (_, index) => globalThis.add(index, repeat)));
    const wrong = sums.findIndex((sum, index) => sum !== index + repeat);
    if (wrong >= 0) throw new Error(`add(${wrong}, ${repeat}) gave ${sums[wrong]}`);
  }
  return (performance.now() - started) / repeats;
}

/** The mean time of a call that waits for the one before. */
export async function timeSequence(calls) {
  const started = performance.now();
  for (let index = 0; index < calls; index++) {
    const sum = await globalThis.add(index, 1);
    if (sum !== index + 1) throw new Error(`add(${index}, 1) gave ${sum}`);
  }
  return (performance.now() - started) / calls;
}

/** The mean time to accept an array of `length` objects. */
export function timeValidation(length, repeats) {
  const line = (_, index) => ({ title: `Item ${index}`, quantity: index + 1, price: index / 4, gift: index % 2 === 0 });
  const lines = Array.from({ length }, line);
  const spoilt = lines.with(-1, { ...lines[0], quantity: 0 });
  if (globalThis.countIssues(spoilt) !== 1) throw new Error("the fault in the last item was not reported once");
  const started = performance.now();
  for (let repeat = 0; repeat < repeats; repeat++) {
    if (globalThis.countIssues(lines) !== 0) throw new Error("a valid argument was refused");
  }
  return (performance.now() - started) / repeats;
}

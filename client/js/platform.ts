// Where pages, workers and Node differ. The wasm module imports this file; `src/js.rs` is the other side.

const scope = globalThis as { setImmediate?: (task: () => void) => void; alert?: (text: string) => void };
const turnEnds: (() => void)[] = [];
let channel: MessageChannel | undefined;

/** Runs `task` after this turn of the event loop, without the minimum delay of a timer. */
export function afterTurn(task: () => void): void {
  if (scope.setImmediate) return scope.setImmediate(task);
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.onmessage = () => turnEnds.shift()?.();
  }
  turnEnds.push(task);
  channel.port2.postMessage(0);
}

/** Unless `isAwaited`, the timer does not keep a Node process alive. */
export function afterWait(task: () => void, milliseconds: number, isAwaited: boolean): void {
  const timer: unknown = setTimeout(task, milliseconds);
  if (!isAwaited) (timer as { unref?: () => void }).unref?.();
}

export function deferred(): object {
  let resolve, reject;
  const promise = new Promise((onValue, onError) => {
    resolve = onValue;
    reject = onError;
  });
  return { promise, resolve, reject };
}

export function ignoreFailure(promise: Promise<unknown>): void {
  promise.catch(() => {});
}

/** Shows what the page's own handler or callback threw, without ending a Node process. */
export function report(error: unknown): void {
  (globalThis.reportError ?? console.error)(error);
}

export function announce(text: string): void {
  if (scope.alert) scope.alert(text);
  else console.error(text);
}

export function isNumber(value: unknown): boolean {
  return typeof value === "number";
}

/** Unlike `instanceof`, this and `byteCount` also know the objects of other frames, and no impostors. */
export function timeOf(value: unknown): number | undefined {
  try {
    return Date.prototype.getTime.call(value);
  } catch {
    return undefined;
  }
}

export function byteCount(value: Uint8Array): number | undefined {
  return ArrayBuffer.isView(value) && value[Symbol.toStringTag] === "Uint8Array" ? value.length : undefined;
}

export function toBase64(bytes: Uint8Array): string {
  let binary = "";
  for (let start = 0; start < bytes.length; start += 8192)
    binary += String.fromCharCode(...bytes.subarray(start, start + 8192));
  return btoa(binary);
}

export function fromBase64(text: string): Uint8Array<ArrayBuffer> {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return bytes;
}

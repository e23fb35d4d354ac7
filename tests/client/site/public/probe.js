// Loaded before the client: gives the tests plain data about what happens in a page.
globalThis.probe = {
  alerts: [],
  uncaught: [],
  pause: (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds)),
  /** Browsers hide the message of an error that an injected script throws, so this file throws for it. */
  fail() {
    throw new Error("The page's own fault");
  },
  async until(condition) {
    for (let tries = 0; !(await condition()); tries++) {
      if (tries > 1500) throw new Error(`still false: ${condition}`);
      await this.pause(10);
    }
  },
  fields(exception) {
    const { kind, code, message, method, requestId, details, status, issues } = exception;
    return JSON.parse(JSON.stringify({ kind, code, message, method, requestId, details, status, issues }));
  },
  /** The value of a call, or the fields of its exception. */
  outcome(promise) {
    return promise.then((value) => value, this.fields);
  },
  /** The items of a stream, followed by the fields of its exception, if any. */
  async drain(stream) {
    const items = [];
    try {
      for await (const item of stream) items.push(typeof item === "bigint" ? `${item}n` : item);
    } catch (exception) {
      items.push(this.fields(exception));
    }
    return items;
  },
};
globalThis.alert = (message) => globalThis.probe.alerts.push(message);
addEventListener("error", (event) => globalThis.probe.uncaught.push(event.message));
addEventListener("unhandledrejection", (event) => globalThis.probe.uncaught.push(String(event.reason)));

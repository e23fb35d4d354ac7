// Runs straight after client.js, with no waiting.
globalThis.firstSum = new Promise((resolve) => ServerMethods.add(20, 22, resolve));

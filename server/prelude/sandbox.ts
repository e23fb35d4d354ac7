// Takes away an extension's means of making code from text, which would get around the language check.

for (const example of [function () {}, async function () {}, function* () {}, async function* () {}]) {
  delete Object.getPrototypeOf(example).constructor;
}
Reflect.deleteProperty(globalThis, "eval");
Reflect.deleteProperty(globalThis, "Function");

export {};

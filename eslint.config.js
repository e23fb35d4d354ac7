import js from "@eslint/js";
import globals from "globals";
import typescript from "typescript-eslint";

const names = (list) => Object.fromEntries(list.split(" ").map((name) => [name, "readonly"]));

export default typescript.config(
  { ignores: ["**/target", "**/node_modules", "client/dist", "client/generated", "server/assets", "www/demo/types"] },
  js.configs.recommended,
  { files: ["**/*.ts", "**/*.tsx"], extends: [typescript.configs.recommended] },
  {
    files: ["**/*.js", "**/*.mjs"],
    languageOptions: {
      globals: { ...globals.node, ...globals.browser, ...names("ServerMethods ServerMethodException") },
    },
  },
  {
    files: ["**/apps/**/*.js"],
    languageOptions: { globals: names("$app $background $doctype $events $extend $method $t queueJob") },
  },
  {
    files: ["**/extensions/*.js"],
    languageOptions: {
      sourceType: "script",
      globals: names(
        "extensionEvent extensionParameters executionKey output log Logger extensionLogger GSON HashMap ExtensionUtils simpleHttpClient",
      ),
    },
    rules: { "no-unused-vars": ["error", { varsIgnorePattern: "^(getScriptMetadata|executeScript)$" }] },
  },
);

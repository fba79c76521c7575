// Paths are relative to the top of the checkout, where make runs eslint.
import js from "@eslint/js";
import globals from "globals";

const browser = "pkg/internal/console/static";
const inline = "pkg/internal/browser/scripts";

export default [
  { ignores: [".tools/", "dist/"] },
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: 2022 },
    rules: { eqeqeq: "error", "no-eval": "error", "no-var": "error", "prefer-const": "error" },
  },
  { ignores: [`${browser}/**`, `${inline}/**`], languageOptions: { globals: globals.nodeBuiltin } },
  { files: [`${browser}/**/*.js`, `${inline}/*.js`], languageOptions: { globals: globals.browser } },
  { files: [`${browser}/**/widget.js`], languageOptions: { sourceType: "script" }, rules: { "no-implicit-globals": "error" } },
];

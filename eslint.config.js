import js from "@eslint/js";
import globals from "globals";

const CONSOLE = "services/wavetwin_services/web/static";
// These are older than the linter. Take one off the list when it is rewritten.
const UNLINTED = ["advice", "health", "schematic", "sound", "track"];

export default [
  { ignores: UNLINTED.map((name) => `${CONSOLE}/${name}.js`) },
  {
    ...js.configs.recommended,
    files: [`${CONSOLE}/*.js`],
    languageOptions: { globals: { ...globals.browser, uPlot: "readonly" } },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-var": "error",
      "prefer-const": ["error", { destructuring: "all" }],
      // Users' text must stay text.
      "no-restricted-properties": ["error", ...["innerHTML", "insertAdjacentHTML"].map((property) => ({ property }))],
    },
  },
];

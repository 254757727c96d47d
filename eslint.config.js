import js from "@eslint/js";
import globals from "globals";

export default [
  { ignores: [".venv/", "build/", "dist/", "out/", "runs/"] },
  js.configs.recommended,
  { rules: { eqeqeq: "error", "no-var": "error", "prefer-const": "error" } },
  {
    files: ["fastgen/**", "examples/**", "scripts/**", "tests/browser/**"],
    languageOptions: { globals: globals.browser },
  },
  { files: ["tests/node/**"], languageOptions: { globals: globals.node } },
];

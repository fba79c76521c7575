// Paths are relative to the top of the checkout, where make runs eslint.
import js from "@eslint/js";
import globals from "globals";

const browser = "pkg/internal/console/static";
const inline = "pkg/internal/browser/scripts";

// Shapes of compressed code for which eslint has no rule of its own.
const compressedSyntax = [
  {
    selector: "AssignmentExpression:not(ExpressionStatement > *, ForStatement > *)",
    message: "Make the assignment a statement of its own.",
  },
  {
    selector: "VariableDeclarator[id.type='ArrayPattern'][init.type='ArrayExpression']",
    message: "Declare one thing to a line.",
  },
  {
    selector: "AssignmentExpression[left.type=/Pattern$/]",
    message: "Assign one thing to a line.",
  },
  {
    selector: "ExpressionStatement > UnaryExpression > :matches(LogicalExpression, ConditionalExpression)",
    message: "Write an if statement.",
  },
  {
    selector: "ConditionalExpression ConditionalExpression",
    message: "Name the inner condition's result, or write an if statement.",
  },
  {
    selector: "CallExpression[callee.name='h'] CallExpression[callee.name='h'] CallExpression[callee.name='h']",
    message: "Break this tree of elements into named parts.",
  },
];

const correctness = {
  eqeqeq: "error",
  "no-eval": "error",
  "no-var": "error",
  "prefer-const": "error",
};

const readability = {
  curly: "error",
  "max-depth": ["error", 3],
  "max-lines-per-function": ["error", { max: 60, skipComments: true }],
  "no-cond-assign": ["error", "always"],
  "no-else-return": ["error", { allowElseIf: false }],
  "no-multi-assign": "error",
  "no-nested-ternary": "error",
  "no-plusplus": ["error", { allowForLoopAfterthoughts: true }],
  "no-restricted-syntax": ["error", ...compressedSyntax],
  "no-return-assign": ["error", "always"],
  "no-sequences": ["error", { allowInParentheses: false }],
  "no-unused-expressions": "error",
  "one-var": ["error", "never"],
};

// eslint has deprecated its layout rules. When it drops them, @stylistic has the same ones.
const layout = {
  "brace-style": "error",
  "max-len": ["error", { code: 130 }],
  "max-statements-per-line": "error",
  "no-mixed-operators": ["error", { groups: [["&&", "||"]] }],
  "object-property-newline": ["error", { allowAllPropertiesOnSameLine: true }],
  "padding-line-between-statements": ["error", { blankLine: "always", prev: ["if", "for", "try", "function"], next: "*" }],
};

export default [
  { ignores: [".tools/", "dist/"] },
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: 2022 },
    rules: { ...correctness, ...readability, ...layout },
  },
  {
    ignores: [`${browser}/**`, `${inline}/**`],
    languageOptions: { globals: globals.nodeBuiltin },
  },
  {
    files: [`${browser}/**/*.js`, `${inline}/*.js`],
    languageOptions: { globals: globals.browser },
  },
  {
    files: [`${browser}/**/widget.js`],
    languageOptions: { sourceType: "script" },
    rules: { "no-implicit-globals": "error" },
  },
];

const { recommended } = require("@eslint/js").configs;
const { browser, node } = require("globals");

module.exports = [
  recommended,
  { files: ["crates/**"], languageOptions: { globals: browser } },
  { files: ["editors/**"], languageOptions: { sourceType: "commonjs", globals: node } },
];

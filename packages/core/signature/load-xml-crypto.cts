// Loads xml-crypto when something is first signed. It is CommonJS because only `require` is both lazy and synchronous,
// and plain JavaScript because Vitest does not compile .cts files.
module.exports = () => require("xml-crypto");

export { handOverToBetterAuth } from "./hand-over.js";
export { saml2Plugin } from "./plugin.js";

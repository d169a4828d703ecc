export { isSsoRequired } from "./require-sso.js";
export { findOrCreateUser, type Saml2UserTable } from "./users.js";

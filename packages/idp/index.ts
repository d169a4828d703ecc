export { generateCredential } from "./credential.js";
export { createHandOverSession } from "./hand-over-session.js";
export { createSaml2Response, type Saml2ResponseOptions } from "./response.js";
export { runAs } from "./run-as.js";
export { type DevelopmentIdp, startDevelopmentIdp } from "./server/server.js";
export { createSessionCookies } from "./session-cookies.js";

export { createConnections, type Saml2Connections } from "./connections.js";
export type { Saml2ConnectionsOptions } from "./options.js";
export type {
  Saml2Connection,
  Saml2ConnectionChanges,
  Saml2ConnectionEvent,
  Saml2ConnectionFinding,
  Saml2HistoryEntry,
} from "./types.js";

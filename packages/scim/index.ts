export { createDirectory } from "./directory.js";
export type {
  Saml2Directory,
  Saml2DirectoryConfiguration,
  Saml2DirectoryEvent,
  Saml2DirectoryGroup,
  Saml2DirectoryMatch,
  Saml2DirectoryOptions,
  Saml2DirectoryQuery,
  Saml2DirectoryToken,
  Saml2DirectoryUser,
  Saml2UnmatchedLogin,
} from "./types.js";

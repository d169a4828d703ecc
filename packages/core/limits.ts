/** The bounds on outside input. docs/limits.md states each one. */
export const LIMITS = {
  messageBytes: 1024 * 1024,
  /** Far above any real logout message, and low because DEFLATE lets a short URL stand for a long document. */
  inflatedBytes: 64 * 1024,
  metadataBytes: 16 * 1024 * 1024,
  /** One member of a federation, as its query service describes it. Logos can make that large. */
  memberMetadataBytes: 1024 * 1024,
  /** Of a CDATA section or processing instruction in metadata. */
  sectionLength: 2 * 1024 * 1024,
  depth: 64,
  attributesPerElement: 256,
  /** A document may have this many nodes, and one more for every `bytesPerNode` of its length. */
  freeNodes: 256,
  bytesPerNode: 16,
  endTagNodes: 0.5,
  /** Each element repeats its namespace, in comparisons and in names, at no cost to the sender. */
  namespaceLength: 256,
  /** It is hashed once for every key that is tried. */
  signedInfoLength: 16_384,
  assertions: 8,
  /** Of conditions, subject confirmations and AuthnStatements, each. */
  partsPerAssertion: 16,
  /** After its IssueInstant, whatever it says itself, since its replay record must last as long. */
  assertionLifetimeSeconds: 86_400,
  /** In a LogoutRequest. Each takes a record in the store. */
  sessionIndexes: 16,
  /** Of an IdP's certificates, and of its endpoints of one kind. */
  partsPerAssertingParty: 32,
  /** Of an IdP's entity ID and of each of its certificates and endpoints. */
  assertingPartyValueLength: 8192,
  /** In one KeyInfo, apart from self-signed ones. Each is checked against every key beside it. */
  chainCertificates: 8,
  /** Of an IdP. One that serves a whole country's schools has hundreds. */
  scopes: 2048,
  /** Of a key that checks signatures. The time that a check takes grows with both. */
  rsaModulusBits: 8192,
  rsaExponentBits: 32,
  encryptedElements: 64,
  encryptedKeysTried: 3,
  fetchMs: 5000,
  fetchRedirects: 3,
} as const;

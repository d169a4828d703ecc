// Reads what an IdP's metadata says about it.
import { Saml2AuthenticationError, type Saml2Error } from "../errors/error.js";
import { fault, type Reason, refuse } from "../errors/reasons.js";
import { quoteAll } from "../errors/text.js";
import { isEndpointUrl } from "../http/urls.js";
import { readTrustedKeys } from "../keys/trusted-keys.js";
import type { Trust } from "../signature/trust.js";
import { parseSigned, verifySignature } from "../signature/verify.js";
import { BINDING, NS } from "../uris.js";
import { children, token, type XmlElement } from "../xml/tree.js";
import { booleanAttribute, dateAttribute } from "../xml/values.js";
import { requireFew, requireShort } from "./bounds.js";
import { parseMetadataDocument } from "./document.js";
import { durationAttribute } from "./duration.js";
import { entityIdOf, findIdentityProvider } from "./entities.js";
import { readScopes } from "./scopes.js";
import { readSigningKeys } from "./signing-keys.js";
import { Withdrawal, withdrawn } from "./withdrawal.js";

/** One of an IdP's endpoints. */
export interface Saml2Endpoint {
  /** The binding's full URN. */
  readonly binding: string;
  readonly location: string;
  readonly responseLocation?: string;
  readonly index?: number;
}

/** What we know of an IdP. Endpoints that are neither https nor on loopback are left out by default. */
export interface AssertingPartyMetadata {
  readonly entityId: string;
  /** Other names under which this same IdP issues messages. They come from the registration, never from metadata. */
  readonly additionalEntityIds?: readonly string[] | undefined;
  /** The IdP's page for users whose login has failed. */
  readonly errorUrl?: string | undefined;
  /** The scopes in which it may name users, from `shibmd:Scope`. `*.example.edu` stands for every subdomain. */
  readonly scopes?: readonly string[] | undefined;
  readonly singleSignOnServices: readonly Saml2Endpoint[];
  readonly singleLogoutServices: readonly Saml2Endpoint[];
  readonly artifactResolutionServices: readonly Saml2Endpoint[];
  /** PEM. A key that was published without a certificate is a `PUBLIC KEY`. */
  readonly verificationCertificates: readonly string[];
  readonly wantAuthnRequestsSigned: boolean;
  /** The earliest `validUntil` that applies. */
  readonly validUntil?: Date | undefined;
  /** The shortest `cacheDuration` that applies. */
  readonly cacheDurationSeconds?: number | undefined;
}

export interface ParseAssertingPartyMetadataOptions {
  /** Picks one IdP from an aggregate. */
  readonly entityId?: string | undefined;
  /** The time against which `validUntil` is checked. */
  readonly clock?: () => Date;
  /** When given, the document must be signed by one of these, and only what was signed is read. */
  readonly signingCertificates?: readonly (string | Uint8Array)[];
}

/**
 * Reads an IdP's SAML 2.0 metadata, alone or from an aggregate.
 *
 * @throws {Saml2AuthenticationError} With the code `invalid_metadata`.
 */
export async function parseAssertingPartyMetadata(
  xml: string | Uint8Array,
  { entityId, clock = () => new Date(), signingCertificates }: ParseAssertingPartyMetadataOptions = {},
): Promise<AssertingPartyMetadata> {
  const trust = signingCertificates && {
    certificates: await readTrustedKeys(signingCertificates, "signingCertificates"),
    allow: { sha1: false, shortRsaKeys: false },
  };
  return requireUnexpired(readMetadata(xml, entityId, trust), clock());
}

/** What a registration asks of its IdP's metadata. */
export interface MetadataPolicy {
  readonly entityId?: string | undefined;
  /** Who must have signed it. */
  readonly trust?: Trust | undefined;
  readonly insecureHttp?: boolean | undefined;
  readonly maxValidityDays?: number | undefined;
  readonly additionalEntityIds?: readonly string[] | undefined;
}

/** What an intact, authentic document says, whenever it is read. */
export interface Publication {
  /** That of the whole document. */
  readonly validUntil: Date | undefined;
  readonly party: AssertingPartyMetadata | Withdrawal;
}

const DAY_MS = 86_400_000;

export function requireUnexpired<T extends { readonly validUntil?: Date | undefined }>(dated: T, now: Date): T {
  if (dated.validUntil && dated.validUntil <= now) {
    refuse("metadata_expired", { received: `validUntil ${dated.validUntil.toISOString()}` });
  }
  return dated;
}

/** saml2int, SDP-MD03: an expiry is what limits how long an old, signed copy can be passed off as current. */
export function requireTimely({ validUntil }: Publication, now: Date, maxValidityDays: number | undefined): void {
  if (maxValidityDays === undefined) return;
  if (validUntil && validUntil.getTime() - now.getTime() <= maxValidityDays * DAY_MS) return;
  refuse("metadata_validity_too_long", {
    expected: `a validUntil on the root element, at most ${maxValidityDays} days ahead`,
    received: validUntil?.toISOString() ?? "none",
  });
}

/** The IdP in a document that has just been fetched. One that is out of date says nothing, not even that it is gone. */
export function acceptPublication(
  publication: Publication,
  now: Date,
  maxValidityDays?: number,
): AssertingPartyMetadata {
  requireTimely(requireUnexpired(publication, now), now, maxValidityDays);
  const party = partyIn(publication);
  if (party.validUntil && party.validUntil <= now) {
    withdrawn("metadata_expired", { received: `validUntil ${party.validUntil.toISOString()}` });
  }
  return party;
}

export function partyIn({ party }: Publication): AssertingPartyMetadata {
  if (party instanceof Withdrawal) throw party;
  return party;
}

export function readMetadata(xml: string | Uint8Array, entityId?: string, trust?: Trust): AssertingPartyMetadata {
  return partyIn(readPublication(xml, { entityId, trust }));
}

export function readPublication(xml: string | Uint8Array, policy: MetadataPolicy): Publication {
  let validUntil: Date | undefined;
  try {
    const document = parseMetadataDocument(xml);
    const root = policy.trust ? parseSigned(verifySignature(document, policy.trust)) : document;
    validUntil = dateAttribute(root, "validUntil");
    return { validUntil, party: readIdentityProvider(findIdentityProvider(root, policy.entityId), policy) };
  } catch (error) {
    if (!(error instanceof Saml2AuthenticationError)) throw error;
    // A copy, because V8 keeps a whole document alive for as long as any slice of it is.
    const errors = structuredClone(error.errors.map(asMetadataFault));
    if (error instanceof Withdrawal) return { validUntil, party: new Withdrawal(errors) };
    throw new Saml2AuthenticationError(errors);
  }
}

const GET_IT_AGAIN = "Download the metadata again, and do not edit or reformat it. If that fails, tell its publisher.";

/** Where the fix for a message would mislead. */
const METADATA_FIXES: Partial<Record<string, string>> = {
  message_too_large: "Use this IdP's own metadata, or the federation's query service as `mdqUrl`.",
  signature_missing: "Use the publisher's signed metadata, or remove `metadataSigningCertificates`.",
  unknown_signing_key: "Put the current certificate of the metadata's publisher in `metadataSigningCertificates`.",
  sha1_not_allowed: "Ask the metadata's publisher to sign with SHA-256. If it cannot, set `allow: { sha1: true }`.",
  short_rsa_key: "Ask the metadata's publisher for a longer key. If it has none, set `allow: { shortRsaKeys: true }`.",
  unsupported_signature_algorithm: "Ask the metadata's publisher to sign with RSA or ECDSA, and SHA-256.",
  xml_doctype: "Remove the DOCTYPE, or have the metadata's publisher remove it.",
  content_changed: GET_IT_AGAIN,
  signature_structure: GET_IT_AGAIN,
  invalid_structure: GET_IT_AGAIN,
  xml_too_deep: GET_IT_AGAIN,
  xml_too_complex: GET_IT_AGAIN,
} satisfies Partial<Record<Reason, string>>;

function asMetadataFault(found: Saml2Error): Saml2Error {
  if (found.code === "invalid_metadata") return found;
  const { reason, expected, received } = found;
  const reworded = fault(reason as Reason, { expected, received, fix: METADATA_FIXES[reason] ?? found.fix });
  return { ...reworded, code: "invalid_metadata", description: `In the IdP's metadata: ${reworded.description}` };
}

function readIdentityProvider(role: XmlElement, policy: MetadataPolicy): AssertingPartyMetadata {
  const { insecureHttp, additionalEntityIds } = policy;
  const entityId = entityIdOf(role.parent);
  const errorUrl = token(role, "errorURL");
  requireShort(entityId.length, "an entity ID");
  requireShort(errorUrl?.length ?? 0, "an errorURL");
  const usable = (name: string): Saml2Endpoint[] =>
    readEndpoints(role, name).filter(({ location, responseLocation = location }) =>
      [location, responseLocation].every((url) => isEndpointUrl(url, insecureHttp)),
    );
  const singleSignOnServices = usable("SingleSignOnService");
  if (!browserEndpoint(singleSignOnServices)) explainNoEndpoint(readEndpoints(role, "SingleSignOnService"));

  const lineage: XmlElement[] = [];
  for (let element: XmlElement | undefined = role; element; element = element.parent) lineage.push(element);
  const least = (values: (number | undefined)[]): number | undefined =>
    values.filter((value) => value !== undefined).sort((a, b) => a - b)[0];
  const validUntil = least(lineage.map((element) => dateAttribute(element, "validUntil")?.getTime()));
  const scopes = readScopes(role);

  // A copy, because V8 keeps a whole document alive for as long as any slice of it is.
  return structuredClone({
    entityId,
    ...(additionalEntityIds && { additionalEntityIds }),
    ...(isEndpointUrl(errorUrl, insecureHttp) && { errorUrl }),
    ...(scopes.length > 0 && { scopes }),
    singleSignOnServices,
    singleLogoutServices: usable("SingleLogoutService"),
    artifactResolutionServices: usable("ArtifactResolutionService"),
    verificationCertificates: readSigningKeys(role),
    wantAuthnRequestsSigned: booleanAttribute(role, "WantAuthnRequestsSigned"),
    validUntil: validUntil === undefined ? undefined : new Date(validUntil),
    cacheDurationSeconds: least(lineage.map((element) => durationAttribute(element, "cacheDuration"))),
  });
}

function readEndpoints(role: XmlElement, name: string): Saml2Endpoint[] {
  return requireFew(children(role, NS.metadata, name), "endpoints of a kind").map((endpoint) => {
    const values = ["Binding", "Location", "ResponseLocation", "index"].map((attribute) => token(endpoint, attribute));
    requireShort(values.join("").length, "an endpoint");
    const [binding = "", location = "", responseLocation, index] = values;
    return { binding, location, ...(responseLocation && { responseLocation }), ...(index && { index: Number(index) }) };
  });
}

function explainNoEndpoint(listed: Saml2Endpoint[]): never {
  if (listed.length === 0) withdrawn("metadata_no_endpoint", { received: "no SingleSignOnService" });
  const endpoint = browserEndpoint(listed);
  if (!endpoint) {
    const received = `only the bindings ${quoteAll(listed.map(({ binding }) => binding))}`;
    withdrawn("metadata_no_endpoint", { received });
  }
  withdrawn("metadata_no_endpoint", {
    received: `the Location ${quoteAll([endpoint.location])}`,
    fix: isEndpointUrl(endpoint.location, true)
      ? "Serve the IdP over https. For one that you run in a container or for tests, set `allow: { insecureHttp: true }`."
      : "Set the IdP's own public address in its settings, so that its metadata holds full URLs.",
  });
}

/** The endpoint to send a browser to. Redirect is the default since it needs no page in between. */
export function browserEndpoint(
  endpoints: readonly Saml2Endpoint[],
  preferred: "redirect" | "post" = "redirect",
): Saml2Endpoint | undefined {
  const at = (binding: string): Saml2Endpoint | undefined => endpoints.find((endpoint) => endpoint.binding === binding);
  return at(BINDING[preferred]) ?? at(BINDING.redirect) ?? at(BINDING.post);
}

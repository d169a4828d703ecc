import { Saml2AuthenticationError, type Saml2Error } from "../errors/error.js";
import { fault, type Reason, refuse } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import { isSecureUrl } from "../http/urls.js";
import { readCertificates, toCertificate } from "../keys/certificates.js";
import { LIMITS } from "../limits.js";
import type { Trust } from "../signature/trust.js";
import { parseSigned, verifySignature } from "../signature/verify.js";
import { BINDING, NS } from "../uris.js";
import { children, elementsOf, is, textOf, token, type XmlElement } from "../xml/tree.js";
import { booleanAttribute, dateAttribute, decodeBase64, durationAttribute } from "../xml/values.js";
import { parseMetadataDocument } from "./document.js";

/** One of an IdP's endpoints. */
export interface Saml2Endpoint {
  /** The binding's full URN. */
  readonly binding: string;
  readonly location: string;
  readonly responseLocation?: string;
  readonly index?: number;
}

/** What we know of an IdP. Endpoints that are neither https nor on loopback are left out. */
export interface AssertingPartyMetadata {
  readonly entityId: string;
  /** Other names under which this same IdP issues messages. They come from the registration, never from metadata. */
  readonly additionalEntityIds?: readonly string[] | undefined;
  /** The IdP's page for users whose login has failed. */
  readonly errorUrl?: string | undefined;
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
    certificates: signingCertificates
      .flatMap((input, i) => readCertificates(input, `signingCertificates[${i}]`))
      .map(String),
    allow: { sha1: false, shortRsaKeys: false },
  };
  return requireUnexpired(readMetadata(xml, entityId, trust), clock());
}

export function requireUnexpired(party: AssertingPartyMetadata, now: Date): AssertingPartyMetadata {
  if (party.validUntil && party.validUntil <= now) {
    refuse("metadata_expired", { received: `validUntil ${party.validUntil.toISOString()}` });
  }
  return party;
}

export function readMetadata(xml: string | Uint8Array, entityId?: string, trust?: Trust): AssertingPartyMetadata {
  try {
    const root = parseMetadataDocument(xml);
    return readIdentityProvider(
      findIdentityProvider(trust ? parseSigned(verifySignature(root, trust)) : root, entityId),
    );
  } catch (error) {
    if (!(error instanceof Saml2AuthenticationError)) throw error;
    throw new Saml2AuthenticationError(error.errors.map(asMetadataFault));
  }
}

/** Where the fix for a message would mislead. */
const METADATA_FIXES: Partial<Record<string, string>> = {
  message_too_large: "Use this IdP's own metadata, or the federation's query service as `mdqUrl`.",
  signature_missing: "Use the publisher's signed metadata, or remove `metadataSigningCertificates`.",
  unknown_signing_key: "Put the current certificate of the metadata's publisher in `metadataSigningCertificates`.",
  content_changed: "Download the metadata again, and do not edit or reformat it.",
} satisfies Partial<Record<Reason, string>>;

function asMetadataFault(found: Saml2Error): Saml2Error {
  if (found.code === "invalid_metadata") return found;
  const { reason, expected, received } = found;
  const reworded = fault(reason as Reason, { expected, received, fix: METADATA_FIXES[reason] ?? found.fix });
  return { ...reworded, code: "invalid_metadata", description: `In the IdP's metadata: ${reworded.description}` };
}

function entitiesIn(element: XmlElement): XmlElement[] {
  if (is(element, NS.metadata, "EntityDescriptor")) return [element];
  return is(element, NS.metadata, "EntitiesDescriptor") ? elementsOf(element).flatMap(entitiesIn) : [];
}

function findIdentityProvider(root: XmlElement, entityId: string | undefined): XmlElement {
  const idOf = (entity: XmlElement | undefined): string => token(entity, "entityID") ?? "";
  const all = entitiesIn(root);
  const entities = all.filter((entity) => idOf(entity) && (entityId === undefined || idOf(entity) === entityId));
  const roles = entities.flatMap(
    (entity) =>
      children(entity, NS.metadata, "IDPSSODescriptor").find((role) =>
        token(role, "protocolSupportEnumeration")?.split(/\s+/).includes(NS.protocol),
      ) ?? [],
  );
  if (roles.length > 1) refuse("metadata_ambiguous", { received: quoteAll(roles.map((role) => idOf(role.parent))) });
  if (roles[0]) return roles[0];

  const has = (name: string): boolean => entities.some((entity) => children(entity, NS.metadata, name).length > 0);
  if (has("SPSSODescriptor") && !has("IDPSSODescriptor")) refuse("metadata_is_service_provider");
  if (has("RoleDescriptor") && !has("IDPSSODescriptor")) refuse("metadata_is_ws_federation");
  refuse("metadata_no_identity_provider", {
    expected: entityId === undefined ? "an IDPSSODescriptor for SAML 2.0" : `the IdP ${quote(entityId)}`,
    received: all.length > 0 ? quoteAll(all.map(idOf)) : `the element ${quote(root.name)}`,
  });
}

function readIdentityProvider(role: XmlElement): AssertingPartyMetadata {
  const singleSignOnServices = readEndpoints(role, "SingleSignOnService");
  if (!browserEndpoint(singleSignOnServices)) refuse("metadata_no_endpoint");

  // SAML Metadata 2.4.1.1: a key without `use` serves for both signing and encryption.
  const certificates = children(role, NS.metadata, "KeyDescriptor")
    .filter((key) => (token(key, "use") ?? "signing") === "signing")
    .flatMap((key) => children(key, NS.ds, "KeyInfo"))
    .flatMap((info) => children(info, NS.ds, "X509Data"))
    .flatMap((data) => children(data, NS.ds, "X509Certificate"))
    .flatMap((value) => toCertificate(decodeBase64(textOf(value)))?.toString() ?? []);
  if (certificates.length === 0) refuse("metadata_no_certificate");

  const lineage: XmlElement[] = [];
  for (let element: XmlElement | undefined = role; element; element = element.parent) lineage.push(element);
  const least = (values: (number | undefined)[]): number | undefined =>
    values.filter((value) => value !== undefined).sort((a, b) => a - b)[0];
  const validUntil = least(lineage.map((element) => dateAttribute(element, "validUntil")?.getTime()));

  // A copy, because V8 keeps a whole document alive for as long as any slice of it is.
  const party = structuredClone({
    entityId: token(role.parent, "entityID") as string,
    singleSignOnServices,
    singleLogoutServices: readEndpoints(role, "SingleLogoutService"),
    artifactResolutionServices: readEndpoints(role, "ArtifactResolutionService"),
    verificationCertificates: [...new Set(certificates)],
    wantAuthnRequestsSigned: booleanAttribute(role, "WantAuthnRequestsSigned"),
    validUntil: validUntil === undefined ? undefined : new Date(validUntil),
    cacheDurationSeconds: least(lineage.map((element) => durationAttribute(element, "cacheDuration"))),
  });
  return requireModest(party);
}

/** A registration keeps all of this in memory, and every key is tried on a forged message. */
function requireModest(party: AssertingPartyMetadata): AssertingPartyMetadata {
  const { partsPerAssertingParty: count, assertingPartyValueLength: length } = LIMITS;
  const { entityId, verificationCertificates, singleSignOnServices, singleLogoutServices, artifactResolutionServices } =
    party;
  const lists = [
    [entityId],
    verificationCertificates,
    singleSignOnServices,
    singleLogoutServices,
    artifactResolutionServices,
  ];
  if (lists.some((list) => list.length > count || list.some((item) => JSON.stringify(item).length > length))) {
    refuse("metadata_too_large", {
      expected: `at most ${count} certificates or endpoints of a kind, of ${length} characters each`,
    });
  }
  return party;
}

function readEndpoints(role: XmlElement, name: string): Saml2Endpoint[] {
  return children(role, NS.metadata, name).flatMap((endpoint) => {
    const [binding, location, responseLocation, index] = ["Binding", "Location", "ResponseLocation", "index"].map(
      (attribute) => token(endpoint, attribute),
    );
    if (!binding || !isSecureUrl(location) || !isSecureUrl(responseLocation ?? location)) return [];
    return { binding, location, ...(responseLocation && { responseLocation }), ...(index && { index: Number(index) }) };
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

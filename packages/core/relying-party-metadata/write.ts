// Writes our own metadata.
import { CONTENT_CIPHERS, RSA_OAEP, RSA_OAEP_MGF1P } from "../encryption/algorithms.js";
import { misconfigured } from "../errors/configuration.js";
import { toUrl } from "../http/urls.js";
import { newId } from "../message-writing.js";
import type { RelyingParty } from "../registration/types.js";
import { keyInfo, signWith } from "../signature/sign.js";
import { BINDING, NS } from "../uris.js";
import { element, type Markup } from "../xml/write.js";
import {
  attributeConsumingService,
  contacts,
  container,
  entityAttributes,
  organization,
  requestedAttributes,
  uiInfo,
} from "./description.js";

const DAY_MS = 86_400_000;

/** One EntityDescriptor for each entity ID, in an EntitiesDescriptor if there are several. */
export function writeRelyingPartyMetadata(parties: readonly RelyingParty[], now = new Date()): string {
  const byEntityId = new Map<string, RelyingParty[]>();
  for (const party of parties) byEntityId.set(party.entityId, [...(byEntityId.get(party.entityId) ?? []), party]);
  const entities = [...byEntityId.values()].map((sharing) => entityDescriptor(sharing, now));
  // An aggregate's expiry binds all of its members, so it has one only if they all do.
  const expires = parties.every((party) => party.relyingPartyMetadata?.validForDays);
  const attributes = { "xmlns:md": NS.metadata, validUntil: expires ? validUntil(parties, now) : undefined };
  const root = entities.length === 1 ? entities[0] : element("md:EntitiesDescriptor", attributes, entities);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root?.xml}\n`;
}

function validUntil(parties: readonly RelyingParty[], now: Date): Date | undefined {
  const days = parties.flatMap((party) => party.relyingPartyMetadata?.validForDays ?? []);
  return days.length > 0 ? new Date(now.getTime() + Math.min(...days) * DAY_MS) : undefined;
}

/** Registrations that share an entity ID share a descriptor, which lists the keys and endpoints of them all. */
function entityDescriptor(parties: RelyingParty[], now: Date): Markup {
  const first = parties[0] as RelyingParty;
  const fromEach = (write: (party: RelyingParty) => Markup[]): Markup[] =>
    [...new Set(parties.flatMap(write).map(({ xml }) => xml))].map((xml) => ({ xml }));
  const about = parties.find((party) => party.relyingPartyMetadata)?.relyingPartyMetadata ?? {};
  const serviceName = about.displayName ?? (toUrl(first.assertionConsumerServiceLocation)?.hostname || first.entityId);

  const descriptor = element(
    "md:EntityDescriptor",
    {
      "xmlns:md": NS.metadata,
      entityID: first.entityId,
      ID: first.signMetadata ? newId() : undefined,
      validUntil: validUntil(parties, now),
    },
    container("md:Extensions", {}, entityAttributes(about)),
    element(
      "md:SPSSODescriptor",
      {
        protocolSupportEnumeration: NS.protocol,
        AuthnRequestsSigned: parties.every(({ authnRequest }) => authnRequest.signed === true),
        WantAssertionsSigned: parties.some(({ require }) => require.signedAssertion),
      },
      container("md:Extensions", {}, [...uiInfo(about), ...fromEach(discoveryResponses)]),
      fromEach((party) => keyDescriptors(party, encryptionMethods(parties))),
      fromEach(logoutServices),
      fromEach(({ authnRequest: { nameIdPolicy } }) =>
        nameIdPolicy?.format ? [element("md:NameIDFormat", {}, nameIdPolicy.format)] : [],
      ),
      consumerServices(parties),
      attributeConsumingService(serviceName, fromEach(requestedAttributes)),
    ),
    organization(about),
    contacts(about),
  );
  if (!first.signMetadata) return descriptor;
  const credential = first.signingCredentials[0] ?? misconfigured("signMetadata", "needs signingCredentials.");
  return signWith(descriptor, credential, first.signatureAlgorithm);
}

/** An endpoint has the index by which our requests name it, if they do, and otherwise the lowest that is free. */
function consumerServices(parties: RelyingParty[]): Markup[] {
  const consumers = new Map<string, { Binding: string; Location: string; index: number | undefined }>();
  for (const party of parties) {
    const { assertionConsumerServiceBinding: chosen, assertionConsumerServiceLocation: Location } = party;
    for (const binding of new Set([chosen, "post"] as const)) {
      const named = binding === chosen ? party.authnRequest.assertionConsumerServiceIndex : undefined;
      const key = `${binding} ${Location}`;
      consumers.set(key, { Binding: BINDING[binding], Location, index: consumers.get(key)?.index ?? named });
    }
  }
  const reserved = new Set([...consumers.values()].map(({ index }) => index));
  const taken = new Set<number>();
  let free = 1;
  return [...consumers.values()].map(({ index: named, ...consumer }, position) => {
    while (reserved.has(free) || taken.has(free)) free++;
    const index = named === undefined || taken.has(named) ? free : named;
    taken.add(index);
    return element("md:AssertionConsumerService", { ...consumer, index, isDefault: position === 0 || undefined });
  });
}

/** Identity Provider Discovery Service Protocol and Profile, section 2.5. */
function discoveryResponses({ discoveryResponseLocation: Location }: RelyingParty): Markup[] {
  const attributes = { "xmlns:idpdisc": NS.idpdisc, Binding: NS.idpdisc, Location, index: 1 };
  return Location ? [element("idpdisc:DiscoveryResponse", attributes)] : [];
}

/** An IdP may pick any method of a shared descriptor, so CBC is offered only if no registration refuses it. */
function encryptionMethods(parties: RelyingParty[]): Markup[] {
  const gcmOnly = parties.some(({ require }) => require.authenticatedEncryption);
  const ciphers = [...CONTENT_CIPHERS.keys()].filter((uri) => !gcmOnly || uri.endsWith("-gcm"));
  return [...ciphers, RSA_OAEP_MGF1P, RSA_OAEP].map((Algorithm) => element("md:EncryptionMethod", { Algorithm }));
}

function keyDescriptors({ signingCredentials, decryptionCredentials }: RelyingParty, methods: Markup[]): Markup[] {
  const describe = (use: string, credentials: RelyingParty["signingCredentials"], extra: Markup[]): Markup[] =>
    credentials
      .filter(({ publish }) => publish)
      .map(({ certificate }) => element("md:KeyDescriptor", { use }, keyInfo(certificate), extra));
  return [...describe("signing", signingCredentials, []), ...describe("encryption", decryptionCredentials, methods)];
}

/** Logout messages must be signed, so the endpoint is offered only when there is a key to sign our answers with. */
function logoutServices({ singleLogout, signingCredentials, singleLogoutServiceLocation }: RelyingParty): Markup[] {
  if (!singleLogout || signingCredentials.length === 0) return [];
  return [BINDING.redirect, BINDING.post, BINDING.soap].map((Binding) =>
    element("md:SingleLogoutService", { Binding, Location: singleLogoutServiceLocation }),
  );
}

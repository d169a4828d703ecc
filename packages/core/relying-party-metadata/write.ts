import { CONTENT_CIPHERS, RSA_OAEP, RSA_OAEP_MGF1P } from "../encryption/algorithms.js";
import { misconfigured } from "../errors/configuration.js";
import { newId } from "../message.js";
import type { RelyingParty } from "../registration/types.js";
import { keyInfo, signXml } from "../signature/sign.js";
import { BINDING, NS } from "../uris.js";
import { element, type Markup } from "../xml/write.js";

/** Our own metadata: one EntityDescriptor for each entity ID, in an EntitiesDescriptor if there are several. */
export function writeRelyingPartyMetadata(parties: readonly RelyingParty[]): string {
  const byEntityId = new Map<string, RelyingParty[]>();
  for (const party of parties) byEntityId.set(party.entityId, [...(byEntityId.get(party.entityId) ?? []), party]);
  const entities = [...byEntityId.values()].map(entityDescriptor);
  const root =
    entities.length === 1 ? entities[0] : element("md:EntitiesDescriptor", { "xmlns:md": NS.metadata }, entities);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${root?.xml}\n`;
}

/** Registrations that share an entity ID share a descriptor, which lists the keys and endpoints of them all. */
function entityDescriptor(parties: RelyingParty[]): Markup {
  const first = parties[0] as RelyingParty;
  const fromEach = (write: (party: RelyingParty) => Markup[]): Markup[] =>
    [...new Set(parties.flatMap(write).map(({ xml }) => xml))].map((xml) => ({ xml }));
  const consumers = new Map(
    parties.flatMap((party) =>
      [...new Set([BINDING[party.assertionConsumerServiceBinding], BINDING.post])].map((Binding) => [
        `${Binding} ${party.assertionConsumerServiceLocation}`,
        { Binding, Location: party.assertionConsumerServiceLocation },
      ]),
    ),
  );

  const descriptor = element(
    "md:EntityDescriptor",
    { "xmlns:md": NS.metadata, entityID: first.entityId, ID: first.signMetadata ? newId() : undefined },
    element(
      "md:SPSSODescriptor",
      {
        protocolSupportEnumeration: NS.protocol,
        AuthnRequestsSigned: parties.every(({ authnRequest }) => authnRequest.signed === true),
        WantAssertionsSigned: parties.some(({ require }) => require.signedAssertion),
      },
      fromEach(keyDescriptors),
      fromEach(logoutServices),
      fromEach(({ authnRequest: { nameIdPolicy } }) =>
        nameIdPolicy?.format ? [element("md:NameIDFormat", {}, nameIdPolicy.format)] : [],
      ),
      [...consumers.values()].map((consumer, index) =>
        element("md:AssertionConsumerService", { ...consumer, index: index + 1, isDefault: index === 0 || undefined }),
      ),
    ),
  );
  if (!first.signMetadata) return descriptor;
  return signXml(descriptor, first.signingCredentials[0] ?? misconfigured("signMetadata", "needs signingCredentials."));
}

function keyDescriptors({ signingCredentials, decryptionCredentials }: RelyingParty): Markup[] {
  const methods = [...CONTENT_CIPHERS.keys(), RSA_OAEP_MGF1P, RSA_OAEP].map((Algorithm) =>
    element("md:EncryptionMethod", { Algorithm }),
  );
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

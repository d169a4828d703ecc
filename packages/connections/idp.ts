// Reads an IdP's metadata into settings that can be stored, and turns those back into a registration's options.
import { partyIn, readPublication, requireUnexpired } from "../core/metadata/asserting-party.js";
import type { AssertingPartyOptions, RelyingPartyRegistrationOptions } from "../core/registration/types.js";
import { NS } from "../core/uris.js";
import { element, type Markup } from "../core/xml/write.js";
import { createEntry } from "../web/registrations/entry.js";
import { activate } from "../web/route/registration.js";
import type { Site } from "../web/settings/site.js";
import type { IdpSettings } from "./storage/connections.js";
import type { Saml2ConnectionRegistration } from "./types.js";

export type MetadataSource = { readonly metadata: string | Uint8Array } | { readonly metadataUrl: string };
type AppOptions = Saml2ConnectionRegistration["assertingParty"];

/**
 * Reads metadata as a login would, so that a URL meets the same guard on addresses.
 *
 * @param options The connection's registration, with whichever IdP it had.
 */
export async function readIdp(
  site: Site,
  options: RelyingPartyRegistrationOptions & { readonly registrationId: string },
  demands: AppOptions,
  source: MetadataSource,
): Promise<Pick<IdpSettings, "party" | "metadataUrl">> {
  // A registration reports bad text as a wrong setting, which loses the reason.
  if ("metadata" in source) {
    const policy = { entityId: demands?.entityId, insecureHttp: options.allow?.insecureHttp };
    requireUnexpired(partyIn(readPublication(source.metadata, policy)), new Date());
  }
  const entry = createEntry(
    options.registrationId,
    { ...options, assertingParty: { ...demands, ...source } },
    () => {},
  );
  const { assertingParty } = await activate(site, entry);
  // A copy cannot renew itself, so its expiry would only lock the customer out one day.
  const {
    validUntil: _until,
    cacheDurationSeconds: _duration,
    additionalEntityIds: _others,
    ...party
  } = assertingParty;
  return { party, metadataUrl: "metadataUrl" in source ? source.metadataUrl : undefined };
}

export function assertingPartyOf({ party, metadataUrl }: IdpSettings, demands: AppOptions): AssertingPartyOptions {
  // The entity ID is fixed, so that whoever serves the URL cannot put another IdP in the tested one's place.
  if (metadataUrl) return { ...demands, metadataUrl, entityId: party.entityId };
  const { additionalEntityIds } = demands ?? {};
  return { metadata: writeMetadata(party), ...(additionalEntityIds && { additionalEntityIds }) };
}

/** The part of the IdP's metadata that we use, with the certificates that the admin has added or left. */
function writeMetadata(party: IdpSettings["party"]): string {
  const endpoints = (name: string, list: IdpSettings["party"]["singleSignOnServices"]): Markup[] =>
    list.map(({ binding, location, responseLocation, index }) =>
      element(name, {
        Binding: binding,
        Location: location,
        ResponseLocation: responseLocation,
        index: index ?? undefined,
      }),
    );
  const role = element(
    "IDPSSODescriptor",
    {
      protocolSupportEnumeration: NS.protocol,
      WantAuthnRequestsSigned: party.wantAuthnRequestsSigned,
      errorURL: party.errorUrl,
    },
    element("Extensions", {}, party.scopes?.map(scope)),
    party.verificationCertificates.map(keyDescriptor),
    endpoints("ArtifactResolutionService", party.artifactResolutionServices),
    endpoints("SingleLogoutService", party.singleLogoutServices),
    endpoints("SingleSignOnService", party.singleSignOnServices),
  );
  return element("EntityDescriptor", { xmlns: NS.metadata, entityID: party.entityId }, role).xml;
}

function scope(text: string): Markup {
  const regexp = text.startsWith("*.");
  return element("Scope", { xmlns: NS.shibmd, regexp }, regexp ? `^.+${text.slice(1).replaceAll(".", "\\.")}$` : text);
}

function keyDescriptor(pem: string): Markup {
  const base64 = pem.replace(/-----.*?-----|\s/g, "");
  const key = pem.includes("BEGIN PUBLIC KEY")
    ? element("DEREncodedKeyValue", { xmlns: "http://www.w3.org/2009/xmldsig11#" }, base64)
    : element("X509Data", {}, element("X509Certificate", {}, base64));
  return element("KeyDescriptor", { use: "signing" }, element("KeyInfo", { xmlns: NS.ds }, key));
}

/** Saving metadata checks this, but the app may have named its IdP since. */
export function isDemandedIdp({ party }: IdpSettings, demands: AppOptions): boolean {
  return (demands?.entityId ?? party.entityId) === party.entityId;
}

import * as v from "valibot";
import { gather, misconfigured } from "../errors/configuration.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { isSecureUrl } from "../http/urls.js";
import { readCertificates } from "../keys/certificates.js";
import { LIMITS } from "../limits.js";
import { type AssertingPartyMetadata, readMetadata } from "../metadata/asserting-party.js";
import { type AssertingPartySource, fetchMetadata, fixedSource, refreshingSource } from "../metadata/source.js";
import { flag, readFitting, readSettings, settings, text, textList, textOrBytes } from "../settings.js";
import { BINDING } from "../uris.js";
import { browserBinding } from "./relying-party.js";
import type { RelyingPartyRegistrationOptions } from "./types.js";

const url = v.pipe(
  text,
  v.check((value) => isSecureUrl(value), "must be an https URL. Plain http is accepted on loopback addresses only."),
);
const certificateList = v.pipe(
  v.array(textOrBytes, "must be a list of certificates."),
  v.nonEmpty("must not be empty."),
);
const additionalEntityIds = v.optional(textList);
const withMetadata = {
  entityId: v.optional(text),
  additionalEntityIds,
  metadataSigningCertificates: v.optional(certificateList),
};

const SOURCES = {
  metadataUrl: { metadataUrl: url, ...withMetadata },
  mdqUrl: { mdqUrl: url, ...withMetadata, entityId: text },
  metadata: { metadata: textOrBytes, ...withMetadata },
};
const BY_HAND = {
  entityId: text,
  additionalEntityIds,
  singleSignOnServiceLocation: url,
  singleSignOnServiceBinding: v.optional(browserBinding, "redirect"),
  singleLogoutServiceLocation: v.optional(url),
  singleLogoutServiceResponseLocation: v.optional(url),
  singleLogoutServiceBinding: v.optional(browserBinding, "redirect"),
  artifactResolutionServiceLocation: v.optional(url),
  verificationCertificates: certificateList,
  wantAuthnRequestsSigned: v.optional(flag, false),
};
const KINDS = Object.keys(SOURCES) as (keyof typeof SOURCES)[];
const ALL_SETTINGS = [...KINDS, ...Object.keys({ ...withMetadata, ...BY_HAND })];

/** The schema of one way to give the IdP. It knows the other ways' settings, to tell a clash from a typing mistake. */
function schemaOf<const T extends v.ObjectEntries>(entries: T, way: string): v.ObjectSchema<T, undefined> {
  const clash = v.optional(v.never(`cannot be combined with ${way}.`));
  return settings({ ...Object.fromEntries(ALL_SETTINGS.map((name) => [name, clash])), ...entries }) as never;
}

const SCHEMAS = {
  metadataUrl: schemaOf(SOURCES.metadataUrl, "metadataUrl"),
  mdqUrl: schemaOf(SOURCES.mdqUrl, "mdqUrl"),
  metadata: schemaOf(SOURCES.metadata, "metadata"),
};
const byHand = schemaOf(BY_HAND, "an IdP that is described by hand");

/** Checks the IdP's side of a registration. Nothing is fetched until the source is asked. */
export async function readAssertingParty(
  options: RelyingPartyRegistrationOptions,
  onStale?: (error: unknown) => void,
): Promise<AssertingPartySource> {
  const given: unknown = options?.assertingParty;
  if (typeof given !== "object" || !given) {
    const problem = given === undefined ? "is missing" : "must be an object";
    misconfigured("assertingParty", `${problem}. Give { metadataUrl }, { metadata }, or describe the IdP by hand.`);
  }
  // Unset environment variables leave keys without values. They count only when nothing else was given.
  const party = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
  const described = "singleSignOnServiceLocation" in party || "verificationCertificates" in party;
  const kind = KINDS.find((key) => key in party) ?? (described ? undefined : KINDS.find((key) => key in given));
  if (!kind) return fixedSource(await describeByHand(party));

  const [checked, certificates] = await gather([
    () => readSettings(SCHEMAS[kind], party, "assertingParty"),
    () => toPem(party, "metadataSigningCertificates"),
  ]);
  const { sha1 = false, shortRsaKeys = false, privateNetwork = true } = options.allow ?? {};
  const trust = checked.metadataSigningCertificates && { certificates, allow: { sha1, shortRsaKeys } };
  const read = (xml: string | Uint8Array, entityId: string | undefined): AssertingPartyMetadata => ({
    ...readMetadata(xml, entityId, trust),
    additionalEntityIds: checked.additionalEntityIds,
  });
  if ("metadata" in checked) {
    try {
      return fixedSource(read(checked.metadata, checked.entityId));
    } catch (error) {
      if (error instanceof Saml2AuthenticationError) misconfigured("assertingParty.metadata", error.message);
      throw error;
    }
  }

  const location = "mdqUrl" in checked ? queryUrl(checked.mdqUrl, checked.entityId) : checked.metadataUrl;
  return refreshingSource(async (entityId = checked.entityId) => {
    const { body } = await fetchMetadata(location, { privateNetwork });
    return read(body, entityId);
  }, onStale);
}

/** Metadata Query Protocol, section 3.2.1. */
function queryUrl(base: string, entityId: string): string {
  const query = new URL(base);
  query.pathname = `${query.pathname.replace(/\/$/, "")}/entities/${encodeURIComponent(entityId)}`;
  return query.href;
}

async function toPem(given: Record<string, unknown>, setting: string): Promise<string[]> {
  const lists = await readFitting(textOrBytes, given[setting], (input, index) =>
    readCertificates(input, `assertingParty.${setting}[${index}]`),
  );
  const certificates = lists.flat().map(String);
  if (certificates.length > LIMITS.partsPerAssertingParty) {
    misconfigured(`assertingParty.${setting}`, `holds over ${LIMITS.partsPerAssertingParty} certificates.`);
  }
  return certificates;
}

async function describeByHand(given: Record<string, unknown>): Promise<AssertingPartyMetadata> {
  const [party, verificationCertificates] = await gather([
    () => readSettings(byHand, given, "assertingParty"),
    () => toPem(given, "verificationCertificates"),
  ]);
  const { singleLogoutServiceLocation: logout, singleLogoutServiceResponseLocation: responseLocation } = party;
  const { artifactResolutionServiceLocation: artifacts } = party;
  return {
    entityId: party.entityId,
    additionalEntityIds: party.additionalEntityIds,
    singleSignOnServices: [
      { binding: BINDING[party.singleSignOnServiceBinding], location: party.singleSignOnServiceLocation },
    ],
    singleLogoutServices: logout
      ? [{ binding: BINDING[party.singleLogoutServiceBinding], location: logout, responseLocation }]
      : [],
    artifactResolutionServices: artifacts ? [{ binding: BINDING.soap, location: artifacts }] : [],
    verificationCertificates,
    wantAuthnRequestsSigned: party.wantAuthnRequestsSigned,
  };
}

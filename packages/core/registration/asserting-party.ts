// Checks the IdP's side of a registration, in whichever way it is given.
import * as v from "valibot";
import { gather, misconfigured } from "../errors/configuration.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { readTrustedKeys } from "../keys/trusted-keys.js";
import { LIMITS } from "../limits.js";
import {
  type AssertingPartyMetadata,
  type MetadataPolicy,
  partyIn,
  readPublication,
  requireTimely,
} from "../metadata/asserting-party.js";
import { publishedAt, queryUrl } from "../metadata/published.js";
import { type AssertingPartySource, fixedSource, type Load, refreshingSource } from "../metadata/source.js";
import { flag, numberBetween, readSettings, settings, text, textList, textOrBytes } from "../settings.js";
import { BINDING } from "../uris.js";
import { fetchOptionsOf } from "./fetch-options.js";
import { browserBinding, endpointUrl } from "./schemas.js";
import type { RelyingPartyRegistrationOptions } from "./types.js";

type Given = Record<string, unknown>;

const certificateList = v.pipe(
  v.array(textOrBytes, "must be a list of certificates."),
  v.nonEmpty("must not be empty."),
);
const names = { entityId: v.optional(text), additionalEntityIds: v.optional(textList) };
const demands = {
  metadataSigningCertificates: v.optional(certificateList),
  maxValidityDays: v.optional(numberBetween(1, 3650)),
};

/** The settings of each way to give the IdP. */
function waysOf(insecureHttp: boolean) {
  const url = endpointUrl(insecureHttp);
  return {
    metadataUrl: { metadataUrl: url, ...names, ...demands },
    mdqUrl: { mdqUrl: url, ...names, ...demands, entityId: text },
    metadata: { metadata: textOrBytes, ...names, ...demands },
    discoveryUrl: { discoveryUrl: url, mdqUrl: url, ...demands, metadataSigningCertificates: certificateList },
    byHand: {
      ...names,
      entityId: text,
      singleSignOnServiceLocation: url,
      singleSignOnServiceBinding: v.optional(browserBinding, "redirect"),
      singleLogoutServiceLocation: v.optional(url),
      singleLogoutServiceResponseLocation: v.optional(url),
      singleLogoutServiceBinding: v.optional(browserBinding, "redirect"),
      artifactResolutionServiceLocation: v.optional(url),
      verificationCertificates: certificateList,
      wantAuthnRequestsSigned: v.optional(flag, false),
    },
  };
}

type Ways = ReturnType<typeof waysOf>;
type Checked<Way extends keyof Ways> = { [W in keyof Ways]: Output<Ways[W]> }[Way];
type Output<Entries> = Entries extends v.ObjectEntries ? v.InferOutput<v.ObjectSchema<Entries, undefined>> : never;

const SOURCES = ["metadataUrl", "mdqUrl", "metadata"] as const;

/** Checks the settings of one way. It knows the other ways' settings, to tell a clash from a typing mistake. */
function readWay<Way extends keyof Ways>(way: Way, options: RelyingPartyRegistrationOptions): Checked<Way> {
  const ways = waysOf(options.allow?.insecureHttp === true);
  const clash = v.optional(
    v.never(`cannot be combined with ${way === "byHand" ? "an IdP that is described by hand" : way}.`),
  );
  const others = Object.values(ways).flatMap((entries) => Object.keys(entries).map((name) => [name, clash]));
  const schema = settings({ ...Object.fromEntries(others), ...ways[way] });
  return readSettings(schema, withValues(options.assertingParty), "assertingParty") as Checked<Way>;
}

/** Unset environment variables leave keys without values. */
function withValues(given: object): Given {
  return Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
}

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
  if (isFederation(options)) {
    misconfigured(
      "assertingParty.discoveryUrl",
      "makes this a federation. The route takes one of those, in its list of registrations and not from a repository.",
    );
  }
  const party = withValues(given);
  const described = "singleSignOnServiceLocation" in party || "verificationCertificates" in party;
  // A key without a value counts only when nothing else was given.
  const way = SOURCES.find((key) => key in party) ?? (described ? undefined : SOURCES.find((key) => key in given));
  if (!way) return fixedSource(await describeByHand(options));

  const [checked, policy] = await readWithPolicy(way, options);
  if ("metadata" in checked) return fixedSource(readText(checked.metadata, policy));
  const isQuery = "mdqUrl" in checked;
  const url = isQuery ? queryUrl(checked.mdqUrl, checked.entityId) : checked.metadataUrl;
  return refreshingSource(publishedAt({ url, isQuery }, fetchOptionsOf(options), policy), onStale);
}

/** Whether a registration stands for every IdP of a federation, rather than for one IdP. */
export function isFederation(options: { readonly assertingParty?: unknown } | undefined): boolean {
  const given = Object(options?.assertingParty);
  // Without its value the setting still counts, so that the unset variable is what gets reported.
  return given.discoveryUrl !== undefined || ("discoveryUrl" in given && "mdqUrl" in given && !given.entityId);
}

interface FederationServices {
  readonly discoveryUrl: string;
  /** Asks the query service for one member. */
  member(entityId: string): Load;
}

export async function readFederation(options: RelyingPartyRegistrationOptions): Promise<FederationServices> {
  const [[{ discoveryUrl, mdqUrl }, policy]] = await gather([
    () => readWithPolicy("discoveryUrl", options),
    () => options.domains && misconfigured("domains", "cannot be combined with discoveryUrl."),
  ]);
  const publisher = { isQuery: true, maxBytes: LIMITS.memberMetadataBytes };
  return {
    discoveryUrl,
    member: (entityId) =>
      publishedAt({ ...publisher, url: queryUrl(mdqUrl, entityId) }, fetchOptionsOf(options), { ...policy, entityId }),
  };
}

async function readWithPolicy<Way extends Exclude<keyof Ways, "byHand">>(
  way: Way,
  options: RelyingPartyRegistrationOptions,
): Promise<[Checked<Way>, MetadataPolicy]> {
  const [checked, certificates] = await gather([
    () => readWay(way, options),
    () => readKeys(options, "metadataSigningCertificates"),
  ]);
  const { sha1 = false, shortRsaKeys = false, insecureHttp } = options.allow ?? {};
  const { entityId, additionalEntityIds, maxValidityDays, metadataSigningCertificates } =
    checked as Checked<"metadata">;
  const trust = metadataSigningCertificates && { certificates, allow: { sha1, shortRsaKeys } };
  return [checked, { entityId, additionalEntityIds, maxValidityDays, insecureHttp, trust }];
}

function readText(xml: string | Uint8Array, policy: MetadataPolicy): AssertingPartyMetadata {
  try {
    const publication = readPublication(xml, policy);
    requireTimely(publication, new Date(), policy.maxValidityDays);
    return partyIn(publication);
  } catch (error) {
    if (error instanceof Saml2AuthenticationError) misconfigured("assertingParty.metadata", error.message);
    throw error;
  }
}

function readKeys(
  { assertingParty }: RelyingPartyRegistrationOptions,
  setting: "verificationCertificates" | "metadataSigningCertificates",
): Promise<string[]> {
  const list = assertingParty[setting];
  return readTrustedKeys(Array.isArray(list) ? list : [], `assertingParty.${setting}`);
}

async function describeByHand(options: RelyingPartyRegistrationOptions): Promise<AssertingPartyMetadata> {
  const [party, verificationCertificates] = await gather([
    () => readWay("byHand", options),
    () => readKeys(options, "verificationCertificates"),
  ]);
  const { singleLogoutServiceLocation: logout, singleLogoutServiceResponseLocation: responseLocation } = party;
  const { artifactResolutionServiceLocation: artifacts, additionalEntityIds } = party;
  return {
    entityId: party.entityId,
    ...(additionalEntityIds && { additionalEntityIds }),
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

import { failuresOf } from "../../core/diagnosis/outcome.js";
import {
  checkOurCertificate,
  checkSigningKey,
  checkTheirCertificates,
  checkTolerances,
  ourCertificates,
} from "../../core/diagnosis/registration.js";
import { quote } from "../../core/errors/text.js";
import { isLoopback, toUrl } from "../../core/http/urls.js";
import { fromPem } from "../../core/keys/verification-key.js";
import { fetchMetadata } from "../../core/metadata/source.js";
import { fetchOptionsOf } from "../../core/registration/fetch-options.js";
import type { RelyingParty, RelyingPartyRegistrationOptions } from "../../core/registration/types.js";
import type { Federation } from "../../web/registrations/federation.js";
import type { RegistrationEntry } from "../../web/registrations/registry.js";
import { isRepository } from "../../web/registrations/repository.js";
import type { Route } from "../../web/route/route.js";
import type { Mode } from "../app/environment.js";
import { type Finding, type Outcome, toFindings } from "../findings.js";

const LABELS = {
  registration: "Settings",
  options: "Options",
  ourCertificate: "Our certificate",
  metadata: "IdP metadata",
  developmentIdp: "Development IdP",
  idpCertificate: "IdP certificate",
  clock: "Clock",
  signingKey: "Signing key",
} as const;

/** The Date header has whole seconds, and takes time to arrive. */
const DRIFT_WARNING_SECONDS = 30;
const HIGH_SKEW_SECONDS = 600;

const DEVELOPMENT_IDP_IN_PRODUCTION: Outcome = {
  status: "failed",
  note: "The app trusts the development IdP, which signs in anyone as anyone.",
  fix: "Point the registration (SAML2_IDP_METADATA_URL) at your real IdP.",
};

function checkOptions(ours: RelyingParty, { clockSkewSeconds }: Route["options"]): Outcome[] {
  const weak = checkTolerances(ours);
  if (clockSkewSeconds > HIGH_SKEW_SECONDS) {
    const note = `clockSkewSeconds keeps a stolen response usable for ${clockSkewSeconds} seconds past its expiry.`;
    weak.push({ status: "warning", note, fix: "Set both clocks by NTP, then remove the option." });
  }
  return weak.length > 0 ? weak : [{ status: "passed", received: "none that weakens a check" }];
}

async function checkClock(url: string | undefined, ours: RelyingParty, skewSeconds: number): Promise<Outcome> {
  if (!url) return { status: "not checked", note: "Only a metadata URL tells the IdP's time." };
  const { date } = await fetchMetadata(url, fetchOptionsOf(ours)).catch(() => ({ date: undefined }));
  const drift = Math.round((Date.now() - Date.parse(date ?? "")) / 1000);
  if (Number.isNaN(drift)) return { status: "not checked", note: "The metadata's server sent no Date header." };
  const received = `${Math.abs(drift)} seconds ${drift < 0 ? "behind" : "ahead of"} the metadata's server`;
  if (Math.abs(drift) <= Math.min(DRIFT_WARNING_SECONDS, Math.max(skewSeconds, 2)))
    return { status: "passed", received };
  return {
    status: Math.abs(drift) > skewSeconds ? "failed" : "warning",
    note: "This machine's clock differs from the IdP's, unless a cache in between sent an old Date header.",
    expected: `a difference well under clockSkewSeconds, which is ${skewSeconds}`,
    received,
    fix: "Set both clocks by NTP.",
  };
}

async function metadataUrlOf({ options: { registrations } }: Route, id: string): Promise<string | undefined> {
  const given = isRepository(registrations) ? await registrations.findByRegistrationId(id) : registrations[id];
  return (given as RelyingPartyRegistrationOptions | undefined)?.assertingParty.metadataUrl;
}

function looksLikeDevelopmentIdp(metadataUrl: string | undefined): boolean {
  const url = toUrl(metadataUrl);
  return url?.protocol === "http:" && isLoopback(url) && url.pathname === "/metadata";
}

export function checkFederation({ entry, settings }: Federation): Promise<Outcome | Outcome[]> {
  const note = `The federation ${quote(entry.id)} has good settings. Name one of its IdPs with --registration to check it.`;
  return settings().then((): Outcome => ({ status: "not checked", note }), failuresOf);
}

export async function checkRegistration(service: Route, entry: RegistrationEntry, mode: Mode): Promise<Finding[]> {
  const findings: Finding[] = [];
  const add = (id: keyof typeof LABELS, outcomes: Outcome | Outcome[]): Finding[] => {
    findings.push(...toFindings(LABELS, id, outcomes, entry.id));
    return findings;
  };
  const sides = await entry.sides().catch((error) => void add("registration", failuresOf(error)));
  if (!sides) return findings;
  const [ours, source] = sides;
  add("options", checkOptions(ours, service.options));
  add(
    "ourCertificate",
    ourCertificates(ours).map((certificate) => checkOurCertificate(certificate)),
  );

  const url = await metadataUrlOf(service, entry.id);
  const assertingParty = await source.current(new Date()).catch((error) => {
    const stopped = error.reason === "metadata_unavailable" && looksLikeDevelopmentIdp(url);
    const fix = stopped &&
      mode === "development" && { fix: "If this is the development IdP, start it: `npx next-saml2 idp`." };
    add(
      "metadata",
      failuresOf(error).map((failure) => ({ ...failure, ...fix })),
    );
    if (stopped && mode === "production") add("developmentIdp", DEVELOPMENT_IDP_IN_PRODUCTION);
  });
  if (!assertingParty) return findings;

  const { entityId, verificationCertificates } = assertingParty;
  add("metadata", { status: "passed", received: entityId });
  const keys = verificationCertificates.map(fromPem);
  const isDevelopmentIdp = keys.some(({ certificate }) => certificate?.subject?.includes("next-saml2 development IdP"));
  if (isDevelopmentIdp && mode === "production") add("developmentIdp", DEVELOPMENT_IDP_IN_PRODUCTION);
  add("idpCertificate", checkTheirCertificates(keys, ours.allow.shortRsaKeys));
  add("clock", await checkClock(url, ours, service.options.clockSkewSeconds));
  return add("signingKey", checkSigningKey({ ...ours, assertingParty }));
}

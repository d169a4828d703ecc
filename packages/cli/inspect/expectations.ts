// The flags that say what a message should be, and the registration that they make.

import type { X509Certificate } from "node:crypto";
import { Saml2ConfigurationError } from "../../core/errors/configuration.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { quote } from "../../core/errors/text.js";
import { toUrl } from "../../core/http/urls.js";
import { readPrivateKey, type Saml2X509Credential } from "../../core/keys/credential.js";
import { asText } from "../../core/keys/encodings.js";
import { readTrustedKeys } from "../../core/keys/trusted-keys.js";
import { type AssertingPartyMetadata, parseAssertingPartyMetadata } from "../../core/metadata/asserting-party.js";
import { fetchMetadata } from "../../core/metadata/source.js";
import { fetchOptionsOf } from "../../core/registration/fetch-options.js";
import { readRelyingParty } from "../../core/registration/relying-party.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { DEFAULT_CLOCK_SKEW_SECONDS } from "../../core/response/hooks.js";
import { withProxy } from "../../web/registrations/proxy.js";
import { CommandError, UsageError, type Values, wholeNumber } from "../command.js";
import { readArgumentFile } from "../files.js";

export const EXPECTATION_OPTIONS = {
  metadata: { value: "FILE|URL", help: "The IdP's metadata, to check the signature and the issuer" },
  cert: { value: "FILE", help: "The IdP's signing certificates, instead of --metadata" },
  "idp-entity-id": { value: "ID", help: "The issuer to expect with --cert, or the IdP to pick from an aggregate" },
  "entity-id": { value: "ID", help: "The app's entity ID, to check the audience" },
  "acs-url": { value: "URL", help: "The app's ACS URL, to check the destination and the recipient" },
  "logout-url": { value: "URL", help: "The app's single logout URL, to check a logout message's destination" },
  "request-id": { value: "ID", help: "The ID of the app's request, to check InResponseTo" },
  key: { value: "FILE", help: "The app's private key, or an environment file with SAML2_PRIVATE_KEY, to decrypt" },
  passphrase: { value: "TEXT", help: "Opens --key (default: SAML2_KEY_PASSPHRASE)" },
  at: { value: "TIME", help: "Check as of this ISO 8601 time, such as 2030-01-31T12:00:00Z (default: now)" },
  "clock-skew": { value: "SECONDS", help: `As clockSkewSeconds (default: ${DEFAULT_CLOCK_SKEW_SECONDS})` },
  "name-attribute": { value: "NAME", help: "As principalNameAttribute" },
  "allow-sha1": { help: "As allow.sha1" },
  "allow-short-keys": { help: "As allow.shortRsaKeys" },
} as const;

type Flags = Values<typeof EXPECTATION_OPTIONS>;

/** What the flags say a message should be. Whatever is absent cannot be checked. */
export interface Expectations {
  readonly flags: Flags;
  readonly now: Date;
  readonly clockSkewSeconds: number;
  readonly metadata: AssertingPartyMetadata | undefined;
  readonly issuer: string | undefined;
  /** PEM. */
  readonly certificates: readonly string[] | undefined;
  readonly decryptionCredentials: readonly Saml2X509Credential[];
}

function readTime(text: string | undefined): Date {
  if (text === undefined) return new Date();
  const [, day = "", time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?) ?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text.trim()) ?? [];
  const date = new Date(`${day}T${time}${zone.toUpperCase()}`);
  // JavaScript would roll the 31st of February over into March.
  if (day && date.toJSON() && new Date(day).toJSON()?.startsWith(day)) return date;
  throw new UsageError(`--at must be an ISO 8601 time such as 2030-01-31T12:00:00Z, not ${quote(text)}.`);
}

async function readIdentityProvider(
  source: string,
  entityId: string | undefined,
  now: Date,
): Promise<AssertingPartyMetadata> {
  try {
    const isUrl = /^https?:\/\//i.test(source) && toUrl(source);
    const policy = fetchOptionsOf(withProxy({ assertingParty: {} }));
    const xml = isUrl ? (await fetchMetadata(source, policy)).body : await readArgumentFile(source);
    return await parseAssertingPartyMetadata(xml, { entityId, clock: () => now });
  } catch (error) {
    if (!(error instanceof Saml2AuthenticationError)) throw error;
    const message = error.message
      .replaceAll("`assertingParty.entityId`", "--idp-entity-id")
      .replace(/`assertingParty\.metadata(Url)?`/g, "--metadata")
      .replaceAll("`verificationCertificates`", "--cert");
    throw new CommandError(`Cannot use --metadata (${error.reason}). ${message}`);
  }
}

async function readKey(file: string, passphrase: string | undefined): Promise<Saml2X509Credential> {
  const bytes = await readArgumentFile(file);
  const variable = [...asText(bytes).matchAll(/^(?:export )?SAML2_PRIVATE_KEY *= *("[^"]*"|'[^']*'|.*)/gm)].at(-1)?.[1];
  const { privateKey, bundled } = await readPrivateKey({ privateKey: variable ?? bytes, passphrase }, "key");
  if (privateKey.asymmetricKeyType !== "rsa") throw new UsageError("--key is not an RSA key, so it cannot decrypt.");
  // Decryption looks at a certificate only to try the likeliest key first, so a key alone gets one that matches none.
  const unmatched = { raw: Buffer.alloc(0) } as X509Certificate;
  const certificate = bundled.find((candidate) => candidate.checkPrivateKey(privateKey)) ?? unmatched;
  return { privateKey, certificate, publish: false };
}

export async function readExpectations(flags: Flags): Promise<Expectations> {
  if (flags.metadata && flags.cert) throw new UsageError("Give --metadata or --cert, not both.");
  const now = readTime(flags.at);
  const clockSkewSeconds = wholeNumber("clock-skew", flags["clock-skew"], 0, 3600) ?? DEFAULT_CLOCK_SKEW_SECONDS;
  try {
    const passphrase = flags.passphrase ?? process.env.SAML2_KEY_PASSPHRASE;
    const decryptionCredentials = flags.key ? [await readKey(flags.key, passphrase)] : [];
    const pinned = flags.cert ? await readTrustedKeys([await readArgumentFile(flags.cert)], "cert") : undefined;
    const metadata = flags.metadata
      ? await readIdentityProvider(flags.metadata, flags["idp-entity-id"], now)
      : undefined;
    const issuer = metadata?.entityId ?? flags["idp-entity-id"];
    const certificates = metadata?.verificationCertificates ?? pinned;
    return { flags, now, clockSkewSeconds, metadata, issuer, certificates, decryptionCredentials };
  } catch (error) {
    if (!(error instanceof Saml2ConfigurationError)) throw error;
    const problems = error.problems.map(({ setting, problem }) => `--${setting} ${problem}`).join(" ");
    throw new UsageError(
      problems
        .replaceAll("cert[0]", "cert")
        .replace("key.passphrase", "passphrase")
        .replace("key.privateKey", "key")
        .replace("privateKey", "--key")
        .replace("assertingParty.metadata", "--metadata"),
    );
  }
}

/**
 * A registration for the production checks, with a description in place of each value that no flag gave.
 *
 * @param claimed What the message says of itself. Its own certificates can show a change, though never who signed.
 */
export async function toRegistration(
  { flags, issuer, certificates, decryptionCredentials }: Expectations,
  claimed: { readonly certificates: readonly X509Certificate[]; readonly issuer?: string | undefined },
): Promise<RelyingPartyRegistration> {
  const defaults = await readRelyingParty({ registrationId: "inspect", assertingParty: {} });
  return {
    ...defaults,
    entityId: flags["entity-id"] ?? "(the app's entity ID)",
    assertionConsumerServiceLocation: flags["acs-url"] ?? "(the app's ACS URL)",
    principalNameAttribute: flags["name-attribute"],
    decryptionCredentials,
    allow: {
      ...defaults.allow,
      sha1: flags["allow-sha1"] ?? false,
      shortRsaKeys: flags["allow-short-keys"] ?? false,
      unsolicited: flags["request-id"] === undefined,
    },
    assertingParty: {
      entityId: issuer ?? claimed.issuer ?? "(the IdP's entity ID)",
      verificationCertificates: certificates ?? claimed.certificates.map(String),
      singleSignOnServices: [],
      singleLogoutServices: [],
      artifactResolutionServices: [],
      wantAuthnRequestsSigned: false,
    },
  };
}

/** Why each check cannot be made with these flags. It is `undefined` for one that can. */
export function unanswerable({ flags, issuer, certificates }: Expectations, claimed: readonly X509Certificate[]) {
  const unless = (given: unknown, flag: string): string | undefined =>
    given ? undefined : `Give ${flag} to check it.`;
  const trust =
    claimed.length > 0
      ? "Anyone can sign with a certificate of their own. Give --metadata or --cert to check that it is the IdP's."
      : "With no certificate in the message, even a change would not show. Give --metadata or --cert to check it.";
  return {
    signature: certificates ? undefined : trust,
    issuer: unless(issuer, "--metadata or --idp-entity-id"),
    audience: unless(flags["entity-id"], "--entity-id"),
    destination: unless(flags["acs-url"], "--acs-url"),
    recipient: unless(flags["acs-url"], "--acs-url"),
    inResponseTo: flags["request-id"]
      ? undefined
      : "There is no pending request to compare with. Give --request-id to check it.",
  };
}

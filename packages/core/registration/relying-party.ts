// Checks our own side of a registration.

import * as v from "valibot";
import { aliasOf } from "../attribute-aliases.js";
import { toDomainPattern } from "../domains.js";
import { gather, misconfigured } from "../errors/configuration.js";
import { readCredential, type Saml2X509Credential } from "../keys/credential.js";
import { flag, readFitting, readSettings, settings, text, textList, textOrBytes } from "../settings.js";
import { SIGNING_ALGORITHMS, type SigningAlgorithm } from "../signature/signing-algorithm.js";
import { relyingPartyMetadata } from "./description.js";
import { browserBinding, endpointUrl, line, lineList, oneOf, wholeNumber } from "./schemas.js";
import type { RelyingParty, RelyingPartyRegistrationOptions } from "./types.js";

const DEFAULT_ENTITY_ID = "{baseUrl}/saml2/service-provider-metadata/{registrationId}";
export const DEFAULT_ACS_LOCATION = "{baseUrl}/login/saml2/sso/{registrationId}";
export const DEFAULT_SLO_LOCATION = "{baseUrl}/logout/saml2/slo/{registrationId}";

const domainList = v.array(
  v.pipe(
    text,
    v.transform(toDomainPattern),
    v.nonEmpty('must be a domain such as "example.com", without @, or "*.example.com" for its subdomains.'),
  ),
  "must be a list of domains.",
);
/** From attribute names to texts. valibot's records would take a list too. */
const byAttribute = (name: v.GenericSchema<string>, value: v.GenericSchema<string>, example: string) =>
  v.pipe(
    v.custom<Record<string, string>>(
      (given) => typeof given === "object" && given !== null && !Array.isArray(given),
      `must be an object such as ${example}.`,
    ),
    v.record(name, value),
  );
const alias = v.pipe(
  text,
  v.check(
    (name) => (aliasOf(name) ?? name) === name,
    ({ input }) => `must be written "${aliasOf(input)}", which stands for all its spellings.`,
  ),
);
const separator = v.pipe(v.string("must be text."), v.nonEmpty("must not be empty."));
const credential = settings({
  privateKey: textOrBytes,
  certificate: v.optional(textOrBytes),
  passphrase: v.optional(v.string("must be text.")),
  publish: v.optional(flag),
});
const credentialList = v.array(credential, "must be a list of { privateKey, certificate }.");
const location = v.pipe(line, v.regex(/^(https?:\/\/|\{base)/i, "must be a full URL, or start with {baseUrl}."));
const ALGORITHMS = Object.keys(SIGNING_ALGORITHMS) as SigningAlgorithm[];
const off = v.optional(flag, false);

const proxyUrl = v.optional(v.string("must be text."));
const proxies = settings({ httpsProxy: proxyUrl, httpProxy: proxyUrl, noProxy: v.optional(v.string("must be text.")) });

const entries = {
  registrationId: v.pipe(line, v.regex(/^(?!~|\.\.?$)/, 'must not start with "~", or be "." or "..".')),
  assertingParty: v.optional(v.unknown()),
  // SAML Core 8.3.6.
  entityId: v.optional(v.pipe(line, v.maxLength(1024, "must have at most 1024 characters.")), DEFAULT_ENTITY_ID),
  additionalAudiences: v.optional(textList, []),
  assertionConsumerServiceLocation: v.optional(line, DEFAULT_ACS_LOCATION),
  assertionConsumerServiceBinding: v.optional(
    v.picklist(["post", "artifact"], 'must be "post" or "artifact".'),
    "post",
  ),
  session: v.optional(settings({ maxAgeSeconds: v.optional(wholeNumber(1, 400 * 86_400)) })),
  singleLogout: v.optional(flag, true),
  singleLogoutServiceLocation: v.optional(location, DEFAULT_SLO_LOCATION),
  singleLogoutBinding: v.optional(browserBinding),
  signatureAlgorithm: v.optional(oneOf(ALGORITHMS)),
  requestedAttributes: v.optional(
    v.array(
      settings({
        name: line,
        required: v.optional(flag),
        friendlyName: v.optional(line),
        nameFormat: v.optional(line),
      }),
      "must be a list of { name, required }.",
    ),
  ),
  signingCredentials: v.optional(credentialList, []),
  decryptionCredentials: v.optional(credentialList, []),
  sharedDecryptionKey: v.optional(flag),
  signMetadata: off,
  relyingPartyMetadata: v.optional(relyingPartyMetadata),
  proxy: v.optional(
    v.lazy((given) =>
      typeof given === "object" ? proxies : v.literal(false, "must be false, or { httpsProxy, httpProxy, noProxy }."),
    ),
  ),
  principalNameAttribute: v.optional(text),
  attributeAliases: v.optional(byAttribute(alias, text, '{ email: "workMail" }')),
  attributeSeparators: v.optional(byAttribute(text, separator, '{ groups: "," }')),
  displayName: v.optional(text),
  domains: v.optional(domainList),
  allowedDomains: v.optional(domainList),
  authnRequest: v.optional(
    settings({
      signed: v.optional(flag),
      binding: v.optional(browserBinding),
      forceAuthn: v.optional(flag),
      isPassive: v.optional(flag),
      nameIdPolicy: v.optional(
        settings({ format: v.optional(line), allowCreate: v.optional(flag), spNameQualifier: v.optional(line) }),
      ),
      authnContextClassRefs: v.optional(lineList),
      comparison: v.optional(oneOf(["exact", "minimum", "maximum", "better"])),
      acceptedAuthnContextClassRefs: v.optional(lineList),
      scoping: v.optional(settings({ idpList: v.pipe(lineList, v.nonEmpty("must not be empty.")) })),
      assertionConsumerServiceIndex: v.optional(wholeNumber(0, 65_535)),
      loginHintParameter: v.optional(line),
      loginHintAsSubject: v.optional(flag),
    }),
    {},
  ),
  allow: v.optional(
    settings({
      sha1: off,
      shortRsaKeys: off,
      unsolicited: off,
      privateNetwork: v.optional(flag, true),
      insecureHttp: v.optional(flag),
      unsignedLogoutResponse: v.optional(flag),
      guests: v.optional(flag),
    }),
    {},
  ),
  require: v.optional(
    settings({
      signedResponse: off,
      signedAssertion: off,
      encryptedAssertion: off,
      authenticatedEncryption: v.optional(flag),
      scopes: v.optional(flag),
    }),
    {},
  ),
};

/** Checks our side of a registration, which needs neither the IdP nor the network. */
export async function readRelyingParty(options: RelyingPartyRegistrationOptions): Promise<RelyingParty> {
  const shortRsaKeys = options?.allow?.shortRsaKeys === true;
  const schema = settings({ ...entries, signOutUrl: v.optional(endpointUrl(options?.allow?.insecureHttp === true)) });
  const read = (
    setting: `${"signing" | "decryption"}Credentials`,
    keyTypes: string[],
  ): Promise<Saml2X509Credential[]> =>
    readFitting(credential, options?.[setting], (given, index) =>
      readCredential(given, `${setting}[${index}]`, { keyTypes, shortRsaKeys }),
    );
  const needsKey = (setting: string, on: unknown) => (): void => {
    if (on === true && (options.signingCredentials ?? []).length === 0)
      misconfigured(setting, "needs signingCredentials. Make a key with `next-saml2 keygen`.");
  };

  const [all, signingCredentials, decryptionCredentials] = await gather([
    () => readSettings(schema, options),
    async () => suited(await read("signingCredentials", ["rsa", "ec"]), options),
    () => read("decryptionCredentials", ["rsa"]),
    needsKey("authnRequest.signed", options?.authnRequest?.signed),
    needsKey("signMetadata", options?.signMetadata),
    () => checkComparison(options?.authnRequest),
  ]);
  const { assertingParty: _party, displayName: _name, domains: _domains, ...checked } = all;
  return {
    ...checked,
    principalNameAttribute: checked.principalNameAttribute,
    allowedDomains: checked.allowedDomains,
    assertionConsumerServiceAliases: [],
    signingCredentials,
    decryptionCredentials,
  };
}

/** The signing credentials, if the first can make the signatures that `signatureAlgorithm` names. */
function suited(credentials: Saml2X509Credential[], options: RelyingPartyRegistrationOptions): Saml2X509Credential[] {
  const algorithm = ALGORITHMS.find((name) => name === options?.signatureAlgorithm);
  const keyType = credentials[0]?.privateKey.asymmetricKeyType;
  if (algorithm && keyType && !algorithm.startsWith(keyType)) {
    misconfigured("signatureAlgorithm", `does not suit the first signing key, which is of type ${keyType}.`);
  }
  if (algorithm === "rsa-sha1" && !options.allow?.sha1) misconfigured("signatureAlgorithm", "needs allow.sha1.");
  return credentials;
}

function checkComparison(authnRequest: RelyingPartyRegistrationOptions["authnRequest"]): void {
  if (authnRequest?.comparison !== "better" || authnRequest.acceptedAuthnContextClassRefs?.length) return;
  misconfigured(
    "authnRequest.acceptedAuthnContextClassRefs",
    'is needed with the comparison "better", since SAML does not say which classes are better than others.',
  );
}

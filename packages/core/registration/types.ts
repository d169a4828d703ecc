import type { ProxyOptions } from "../http/proxy.js";
import type { Saml2X509Credential, Saml2X509CredentialOptions } from "../keys/credential.js";
import type { AssertingPartyMetadata } from "../metadata/asserting-party.js";
import type { SigningAlgorithm } from "../signature/signing-algorithm.js";
import type { RelyingPartyMetadataOptions } from "./description.js";

/**
 * The IdP. Give one of `metadataUrl`, `mdqUrl` and `metadata`, or describe it by hand with `entityId`,
 * `singleSignOnServiceLocation` and `verificationCertificates`.
 */
export interface AssertingPartyOptions {
  /** Fetched, cached and refreshed, so that the IdP can change its keys. */
  readonly metadataUrl?: string | undefined;
  /** The base URL of a Metadata Query service, which is asked for `entityId`. */
  readonly mdqUrl?: string | undefined;
  /**
   * A federation's discovery service, where users choose their IdP. With `mdqUrl` and `metadataSigningCertificates`,
   * and without `entityId`, the registration stands for every IdP of that federation.
   */
  readonly discoveryUrl?: string | undefined;
  /** The metadata document itself. */
  readonly metadata?: string | Uint8Array | undefined;
  /** When given, the metadata must be signed by one of these. */
  readonly metadataSigningCertificates?: readonly (string | Uint8Array | undefined)[];
  /** When given, the metadata must have a `validUntil`, at most this far ahead. */
  readonly maxValidityDays?: number;
  /** The IdP's entity ID (its issuer). With metadata, it picks one IdP from an aggregate. */
  readonly entityId?: string | undefined;
  /**
   * Other names under which this same IdP issues messages. Entra ID and Google sign for many customers with one key,
   * so another customer's entity ID here lets that customer's users in.
   */
  readonly additionalEntityIds?: readonly string[];
  readonly singleSignOnServiceLocation?: string | undefined;
  /** @defaultValue "redirect" */
  readonly singleSignOnServiceBinding?: "redirect" | "post";
  readonly singleLogoutServiceLocation?: string | undefined;
  readonly singleLogoutServiceResponseLocation?: string | undefined;
  /** @defaultValue "redirect" */
  readonly singleLogoutServiceBinding?: "redirect" | "post";
  readonly artifactResolutionServiceLocation?: string | undefined;
  /** The certificates or public keys that the IdP signs with, as PEM, DER or base64. Each entry may be a bundle. */
  readonly verificationCertificates?: readonly (string | Uint8Array | undefined)[];
  readonly wantAuthnRequestsSigned?: boolean;
}

/** What our AuthnRequests ask for. By default they ask for nothing, which every IdP accepts. */
export interface AuthnRequestOptions {
  /** Sign even if the IdP's metadata does not ask for it. */
  readonly signed?: boolean;
  /** The binding to use when the IdP offers both. @defaultValue "redirect" */
  readonly binding?: "redirect" | "post";
  /** Make the user authenticate afresh at every login. The answer is checked. */
  readonly forceAuthn?: boolean;
  /** Forbid the IdP to show the user anything. */
  readonly isPassive?: boolean;
  readonly nameIdPolicy?: {
    readonly format?: string;
    readonly allowCreate?: boolean;
    readonly spNameQualifier?: string;
  };
  /** Demand one of these authentication context classes at every login. The answer is checked. */
  readonly authnContextClassRefs?: readonly string[];
  /** How the IdP is to read the requested classes. It does not change which answers pass. @defaultValue "exact" */
  readonly comparison?: "exact" | "minimum" | "maximum" | "better";
  /** Further classes that pass in the answer, beside the requested ones. With `"better"`, only these pass. */
  readonly acceptedAuthnContextClassRefs?: readonly string[];
  /** For a proxy or hub: the entity IDs of the IdPs behind it that may sign the user in. */
  readonly scoping?: { readonly idpList: readonly string[] };
  /** Name our ACS by its index in the IdP's copy of our metadata, in place of its URL and binding. */
  readonly assertionConsumerServiceIndex?: number;
  /** The parameter in which the IdP takes a login hint. @defaultValue "login_hint" */
  readonly loginHintParameter?: string;
  /** Send the login hint as the request's Subject instead. */
  readonly loginHintAsSubject?: boolean;
}

/** An attribute that our metadata asks the IdP for. */
export interface RequestedAttribute {
  readonly name: string;
  /** Tells the IdP that the app cannot work without it. A login that lacks it is not refused. */
  readonly required?: boolean;
  readonly friendlyName?: string;
  /** @defaultValue The URI format, if `name` is a URI. */
  readonly nameFormat?: string;
}

/** One pairing of this app (the relying party) with an IdP (the asserting party). */
export interface RelyingPartyRegistrationOptions {
  /** Names the registration in URLs and on the principal. In the route's `registrations`, the key is the id. */
  readonly registrationId?: string;
  readonly assertingParty: AssertingPartyOptions;
  /** @defaultValue "{baseUrl}/saml2/service-provider-metadata/{registrationId}" */
  readonly entityId?: string;
  /** Other audiences that also mean this app, such as Entra's `spn:` form of the entity ID. */
  readonly additionalAudiences?: readonly string[];
  /** @defaultValue "{baseUrl}" and the plugin's `loginProcessingUrl` */
  readonly assertionConsumerServiceLocation?: string;
  /** @defaultValue "post" */
  readonly assertionConsumerServiceBinding?: "post" | "artifact";
  /** Shortens the sessions of this IdP's users. The app's own `session.maxAgeSeconds` is still the most. */
  readonly session?: { readonly maxAgeSeconds?: number | undefined };
  /** Whether signing out here also signs out at the IdP, given `signingCredentials`. @defaultValue true */
  readonly singleLogout?: boolean;
  /** @defaultValue "{baseUrl}" and the plugin's `singleLogoutUrl` */
  readonly singleLogoutServiceLocation?: string;
  /** The binding of our logout messages when the IdP offers both. */
  readonly singleLogoutBinding?: "redirect" | "post";
  /** For an IdP without single logout: its plain sign-out URL, where the browser goes after signing out here. */
  readonly signOutUrl?: string | undefined;
  /** The algorithm of our own signatures. @defaultValue "rsa-sha256", or "ecdsa-sha256" with an EC key */
  readonly signatureAlgorithm?: SigningAlgorithm;
  /** The attributes that our metadata asks for. */
  readonly requestedAttributes?: readonly RequestedAttribute[];
  /**
   * How metadata and artifact requests leave this server. `false` sends them directly.
   * @defaultValue In the route, `HTTPS_PROXY`, `HTTP_PROXY` and `NO_PROXY`.
   */
  readonly proxy?: false | ProxyOptions;
  /** The first signs; all are published, so that the IdP can learn a new key before it is used. */
  readonly signingCredentials?: readonly Saml2X509CredentialOptions[];
  /** All are tried. */
  readonly decryptionCredentials?: readonly Saml2X509CredentialOptions[];
  /**
   * Whether other IdPs encrypt to the same key, so that this one must be kept from having their messages decrypted.
   * @defaultValue In the route, true for a repository's tenants and where a list repeats a key. A federation always shares it.
   */
  readonly sharedDecryptionKey?: boolean | undefined;
  /** Sign our metadata with the first signing credential. */
  readonly signMetadata?: boolean;
  /** What our metadata says about the app and who runs it. Federations ask for this. */
  readonly relyingPartyMetadata?: RelyingPartyMetadataOptions;
  /** The attribute whose first value is the principal's name, instead of the NameID. */
  readonly principalNameAttribute?: string;
  /** Which of the IdP's attributes an alias means, such as `{ email: "workMail" }`. Its usual names then do not count. */
  readonly attributeAliases?: Readonly<Record<string, string>> | undefined;
  /** The attributes that the IdP sends as one joined value, and what to split each at, such as `{ groups: "," }`. */
  readonly attributeSeparators?: Readonly<Record<string, string>> | undefined;
  /** The label in the picker. @defaultValue the id */
  readonly displayName?: string;
  /** E-mail domains whose users the picker sends to this IdP. `*.example.com` covers subdomains. */
  readonly domains?: readonly string[];
  /**
   * When given, a login is refused if its name or e-mail address is in any other domain. `*.example.com` covers the
   * subdomains of `example.com`, and not that domain itself.
   */
  readonly allowedDomains?: readonly string[];
  readonly authnRequest?: AuthnRequestOptions;
  /** Each of these gives up some safety for the sake of one IdP. */
  readonly allow?: {
    readonly sha1?: boolean;
    readonly shortRsaKeys?: boolean;
    /** Accept responses that no login of ours asked for. */
    readonly unsolicited?: boolean;
    /** Let our fetches reach private addresses. On, except for registrations that come from a repository. */
    readonly privateNetwork?: boolean;
    /** Accept an IdP whose URLs are plain http, such as one in a container. It does not imply `privateNetwork`. */
    readonly insecureHttp?: boolean;
    /** Accept an unsigned answer to our own LogoutRequest. An unsigned LogoutRequest is still refused. */
    readonly unsignedLogoutResponse?: boolean;
    /** Admit users whose name or address is outside `allowedDomains`. Such an address is never given as their e-mail. */
    readonly guests?: boolean;
  };
  /** One signature, on the Response or the assertion, is needed whatever these say. */
  readonly require?: {
    readonly signedResponse?: boolean;
    readonly signedAssertion?: boolean;
    readonly encryptedAssertion?: boolean;
    /** Refuse AES-CBC, and offer only AES-GCM in our metadata. */
    readonly authenticatedEncryption?: boolean;
    /** Refuse scoped identifiers outside the `shibmd:Scope` of the IdP's metadata. On by default in a federation. */
    readonly scopes?: boolean;
  };
}

type Allow = NonNullable<RelyingPartyRegistrationOptions["allow"]>;
type Require = NonNullable<RelyingPartyRegistrationOptions["require"]>;

/** Our side of a registration, checked and with its keys parsed. */
export interface RelyingParty
  extends Pick<
    RelyingPartyRegistrationOptions,
    | "singleLogoutBinding"
    | "signOutUrl"
    | "signatureAlgorithm"
    | "requestedAttributes"
    | "relyingPartyMetadata"
    | "proxy"
    | "sharedDecryptionKey"
    | "attributeAliases"
    | "attributeSeparators"
  > {
  readonly registrationId: string;
  readonly entityId: string;
  readonly additionalAudiences: readonly string[];
  readonly assertionConsumerServiceLocation: string;
  /** Other URLs at which the route received the response in hand, such as the same with a trailing slash. */
  readonly assertionConsumerServiceAliases: readonly string[];
  readonly assertionConsumerServiceBinding: "post" | "artifact";
  /** For an IdP of a federation: the id of the federation's own registration, which our URLs bear. */
  readonly federationId?: string;
  /** For a federation: where its discovery service sends the user back to. */
  readonly discoveryResponseLocation?: string;
  readonly session?: RelyingPartyRegistrationOptions["session"];
  readonly singleLogout: boolean;
  readonly singleLogoutServiceLocation: string;
  readonly signingCredentials: readonly Saml2X509Credential[];
  readonly decryptionCredentials: readonly Saml2X509Credential[];
  readonly signMetadata: boolean;
  readonly principalNameAttribute: string | undefined;
  readonly allowedDomains: readonly string[] | undefined;
  readonly authnRequest: AuthnRequestOptions;
  readonly allow: Allow & Required<Pick<Allow, "sha1" | "shortRsaKeys" | "unsolicited" | "privateNetwork">>;
  readonly require: Require & Required<Pick<Require, "signedResponse" | "signedAssertion" | "encryptedAssertion">>;
}

/** A registration that is ready for use. Make one with `createRelyingPartyRegistration`. */
export interface RelyingPartyRegistration extends RelyingParty {
  readonly assertingParty: AssertingPartyMetadata;
}

// What the app gives the connections, and what it gets from them.
import type { AssertingPartyOptions, RelyingPartyRegistrationOptions } from "../core/registration/types.js";

/** The registration options that the app sets on a connection. Its id, its domains and its IdP have their own place. */
export interface Saml2ConnectionRegistration
  extends Omit<RelyingPartyRegistrationOptions, "registrationId" | "assertingParty" | "domains" | "allowedDomains"> {
  readonly assertingParty?: Pick<
    AssertingPartyOptions,
    "entityId" | "additionalEntityIds" | "metadataSigningCertificates" | "maxValidityDays"
  >;
}

/** What the app vouches for. It applies at once, with no proof and no test login. */
export interface Saml2ConnectionChanges {
  /** The customer's name, as the set-up pages show it. */
  readonly name?: string | undefined;
  /** The IdP's metadata document. */
  readonly metadata?: string | Uint8Array | undefined;
  /** The IdP's metadata URL, in place of `metadata`. */
  readonly metadataUrl?: string | undefined;
  /** Replaces the list of proved domains. */
  readonly domains?: readonly string[] | undefined;
  /** Replaces the connection's own registration options, which win over the customer's choices. */
  readonly registration?: Saml2ConnectionRegistration | undefined;
  /** What `requiresSso` answers for the connection's domains. */
  readonly requireSso?: boolean | undefined;
}

/** One customer's IdP. */
export interface Saml2Connection {
  /** Also its registration's id, and so the principal's `relyingPartyRegistrationId`. */
  readonly id: string;
  readonly name: string;
  /** Only an `"active"` connection signs anyone in. A `"pending"` one has no IdP yet. */
  readonly status: "pending" | "active" | "disabled";
  /** The proved domains. */
  readonly domains: readonly string[];
  /** The domains that the customer has claimed and not proved. They have no effect. */
  readonly pendingDomains: readonly string[];
  /** The live IdP. */
  readonly idp: { readonly entityId: string; readonly metadataUrl: string | null } | null;
  /** The customer has changes that are not live. */
  readonly hasDraft: boolean;
  readonly requireSso: boolean;
  readonly createdAt: Date;
}

/** What a set-up link opens: the domains, everything about signing in, or SCIM. */
export type Saml2SetupPurpose = "domains" | "sso" | "provisioning";

export interface Saml2SetupLink {
  readonly id: string;
  readonly purposes: readonly Saml2SetupPurpose[];
  /** Until when it can be opened. */
  readonly expiresAt: Date;
}

/** A change to a connection. New types may be added. No event holds a link, a token or a key. */
export interface Saml2ConnectionEvent {
  readonly type:
    | "connection_created"
    | "connection_updated"
    | "connection_disabled"
    | "connection_enabled"
    | "connection_deleted"
    | "link_created"
    | "link_opened"
    | "link_revoked"
    | "domain_claimed"
    | "domain_proved"
    | "domain_removed"
    | "preferences_changed"
    | "draft_changed"
    | "draft_activated"
    | "settings_restored"
    | "roles_changed"
    | "sessions_ended"
    | "sso_requirement_changed"
    | "provisioning_changed";
  readonly connectionId: string;
  /** The set-up link that the event is about, or whose holder made the change. Otherwise `null`. */
  readonly linkId: string | null;
  /** The change in a sentence. The wording may change. */
  readonly summary: string;
}

/** A login, a SCIM request or a change. Its texts may come from the customer, so escape them. */
export interface Saml2HistoryEntry {
  readonly id: string;
  readonly at: Date;
  readonly type: "login" | "scim" | "change";
  readonly outcome: "succeeded" | "failed";
  /** The principal's name or the SCIM user's. `null` if there is none, or no signature vouched for one. */
  readonly user: string | null;
  readonly email: string | null;
  /** What happened. For a failure, also what the customer's admin should change. */
  readonly summary: string;
  /** Of a refused login: the error's reason. */
  readonly reason: string | null;
  /** Of a refused login: what the visitor's error page and the app's log show. */
  readonly reference: string | null;
  /** Refused logins share one entry for each user, reason and day, which shows the last of them. Otherwise it is 1. */
  readonly count: number;
}

/** Something that needs attention. */
export interface Saml2ConnectionFinding {
  readonly connectionId: string;
  readonly check: "settings" | "metadata" | "idpCertificate" | "ourCertificate" | "domain";
  /** With `"failed"`, logins fail, or will once the metadata in hand is gone. */
  readonly status: "failed" | "warning";
  readonly message: string;
  readonly fix: string | null;
}

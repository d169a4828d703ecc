// What a refusal means to its other two readers: the visitor, and the admin of the customer's IdP. The catalogue speaks
// to the developer. Only pages import this file, so the gate's bundle does not carry it.
import { STATUS_PREFIX } from "../uris.js";
import { Saml2AuthenticationError, type Saml2Error } from "./error.js";
import { REASONS, type Reason } from "./reasons.js";

/** The most lasting obstacle comes first: to try again is no use while a setting is wrong. */
const ACTIONS = ["tellSupport", "askAdmin", "signInStronger", "tryAgain"] as const;

/** What the visitor should do: tell the app's support, ask their own admin, sign in more strongly, or try again. */
export type VisitorAction = (typeof ACTIONS)[number];

export interface Advice {
  readonly action: VisitorAction;
  /** Plain text for the admin of the IdP. It names what to change there, and never a setting of the app. */
  readonly admin: string;
}

const tellSupport = (admin: string): Advice => ({ action: "tellSupport", admin });
const askAdmin = (admin: string): Advice => ({ action: "askAdmin", admin });
const signInStronger = (admin: string): Advice => ({ action: "signInStronger", admin });
const tryAgain = (admin: string): Advice => ({ action: "tryAgain", admin });

const NOTHING_TO_CHANGE = "Nothing needs to change at your IdP.";
const SET_CLOCK = "Have your IdP's server set its clock by NTP.";
const ENTER_ACS =
  "At your IdP, enter this app's ACS URL exactly. It may be called the reply URL or single sign-on URL.";
const ENTER_AUDIENCE = "At your IdP, enter this app's entity ID exactly. It may be called the audience or identifier.";
const NEW_METADATA = "Give this app your IdP's current SAML metadata.";
const FEWER_GROUPS = "Have your IdP send fewer attributes, for example only the groups that are assigned to this app.";

const APP_FAULT = tellSupport(`The app could not finish the sign-in. ${NOTHING_TO_CHANGE} Tell the app's support.`);
const NOT_SAML = askAdmin(
  "Your IdP's message is not valid SAML 2.0. Remove any custom template for this app at your IdP, and check that no proxy rewrites its messages.",
);
const OTHER_ISSUER = askAdmin(`The message names another issuer than the IdP that this app knows. ${NEW_METADATA}`);
const OTHER_LOGIN = tryAgain(
  "The answer belongs to an older sign-in, or to another browser. Start again from the app, and not from a bookmark of your IdP's page.",
);
const BAD_METADATA = askAdmin(
  "Your IdP's metadata is damaged, or its signature cannot be verified. Download it from your IdP again, and give it to this app unchanged.",
);

const ADVICE: Readonly<Record<Reason, Advice>> = {
  message_too_large: askAdmin(`Your IdP's message is too large. ${FEWER_GROUPS}`),
  xml_too_deep: NOT_SAML,
  xml_too_complex: askAdmin(`Your IdP's message has too many parts. ${FEWER_GROUPS}`),
  xml_doctype: NOT_SAML,
  xml_encoding: askAdmin("Your IdP's message is not in the encoding that it declares. Have your IdP send UTF-8."),
  xml_malformed: NOT_SAML,
  unexpected_root: askAdmin(
    "The wrong kind of message arrived. At your IdP, choose SAML 2.0, and check that this app's ACS URL and logout URL are not swapped.",
  ),
  invalid_structure: NOT_SAML,
  invalid_time: askAdmin(
    "A time in the message cannot be read. Have your IdP write times such as 2030-01-31T12:00:00Z.",
  ),
  no_assertion: askAdmin("Your IdP reported success but named no user. Look up this sign-in in your IdP's log."),
  too_many_elements: askAdmin(
    "The message has too many parts. Have your IdP send one assertion, and encrypt it whole if at all.",
  ),

  message_missing: tryAgain(
    `No SAML message arrived. If that happens at every sign-in, choose the HTTP-POST binding. ${ENTER_ACS}`,
  ),
  wrong_binding: askAdmin(
    "The message arrived in the wrong way. At your IdP, choose the HTTP-POST binding for this app's ACS URL.",
  ),
  invalid_encoding: askAdmin(
    "The message could not be decoded. At your IdP, choose the HTTP-POST binding, and turn off compression of responses.",
  ),
  repeated_parameter: askAdmin(
    "A SAML parameter arrived twice. At your IdP, remove anything that was added to the end of this app's URLs.",
  ),
  artifact_invalid: askAdmin(
    "Your IdP sent an artifact that this app cannot use. At your IdP, choose the HTTP-POST binding.",
  ),
  artifact_not_resolved: tryAgain(
    "Your IdP did not hand over its answer. If that keeps happening, let this app reach your IdP's artifact resolution service, and give your IdP this app's signing certificate.",
  ),
  soap_header_not_understood: askAdmin(
    "Your IdP demands a SOAP extension. Turn off WS-Security and WS-Addressing for this app there.",
  ),

  signature_missing: askAdmin(
    "The message is not signed. At your IdP, turn on signing of assertions and logout messages.",
  ),
  signed_response_required: askAdmin(
    "This app needs a signature on the whole response. Turn on response signing at your IdP.",
  ),
  signed_assertion_required: askAdmin(
    "This app needs a signature on the assertion. Turn on assertion signing at your IdP.",
  ),
  unknown_signing_key: askAdmin(
    `Your IdP signed with a certificate that this app does not know, perhaps a new one. ${NEW_METADATA}`,
  ),
  too_many_signature_checks: askAdmin(
    "Your IdP lists too many signing certificates. Remove those that it no longer uses.",
  ),
  content_changed: askAdmin(
    "The message changed after it was signed. Check that no proxy rewrites it. If only some users are refused, look for line breaks or accented letters in their profiles at your IdP.",
  ),
  sha1_not_allowed: askAdmin(
    "Your IdP signs with SHA-1, which can be forged. Choose SHA-256 there, for the signature and the digest.",
  ),
  short_rsa_key: askAdmin(
    `Your IdP's signing key is too short. Make a certificate with 2048 bits or more there. ${NEW_METADATA}`,
  ),
  unsupported_signature_algorithm: askAdmin(
    "This app does not accept the kind of signature. At your IdP, choose RSA-SHA256 and exclusive canonicalisation.",
  ),
  signature_structure: askAdmin(
    "The signature is not of the form that SAML demands. Restore your IdP's default signing options for this app.",
  ),
  signature_wrapping: NOT_SAML,
  duplicate_id: NOT_SAML,

  decryption_key_missing: askAdmin(
    "Your IdP encrypts its answer, and this app has no key for that. Turn off assertion encryption at your IdP.",
  ),
  unsupported_encryption_algorithm: askAdmin(
    "This app does not accept the kind of encryption. At your IdP, choose AES-GCM or AES-CBC, with RSA-OAEP key transport.",
  ),
  authenticated_encryption_required: askAdmin(
    "This app does not accept AES-CBC encryption. Choose AES-GCM at your IdP.",
  ),
  decryption_failed: askAdmin(
    "This app could not read an encrypted part of the message. Give your IdP this app's current encryption certificate, or have it encrypt only the whole assertion.",
  ),
  encrypted_assertion_unreadable: askAdmin(
    "This app could not decrypt and verify the assertion. Give your IdP this app's current encryption certificate, turn on signing there, and give this app your IdP's current SAML metadata.",
  ),
  encrypted_assertion_required: askAdmin(
    "This app needs an encrypted assertion. Turn on assertion encryption at your IdP, with this app's certificate.",
  ),

  status_not_success: askAdmin(
    "Your IdP refused the sign-in, and its log says why. Check that the user is assigned to this app there.",
  ),
  unsupported_version: askAdmin("The message is of another version of SAML. Choose SAML 2.0 at your IdP."),
  issuer_mismatch: OTHER_ISSUER,
  destination_mismatch: askAdmin(
    "The message is addressed to another URL. At your IdP, enter this app's ACS URL and logout URL exactly.",
  ),
  in_response_to_mismatch: OTHER_LOGIN,
  no_pending_request: OTHER_LOGIN,
  unsolicited_response: tryAgain(
    "The answer is not tied to a sign-in that began in the app. Start from the app. If you did, have your IdP sign the response as well as the assertion.",
  ),

  assertion_issuer_mismatch: OTHER_ISSUER,
  assertion_not_yet_valid: askAdmin(`The answer is dated in the future. ${SET_CLOCK}`),
  assertion_expired: tryAgain(`The answer arrived too late. If that always happens, the clocks differ. ${SET_CLOCK}`),
  audience_missing: askAdmin(`The answer does not say which app it is for. ${ENTER_AUDIENCE}`),
  audience_mismatch: askAdmin(`The answer is meant for another app. ${ENTER_AUDIENCE}`),
  unknown_condition: askAdmin(
    "The answer has a condition that this app does not know. Remove custom conditions for this app at your IdP.",
  ),
  bearer_confirmation_missing: askAdmin(
    "The answer is not meant for a browser's sign-in. At your IdP, choose bearer as the subject confirmation method.",
  ),
  recipient_mismatch: askAdmin(
    `The answer names another recipient. ${ENTER_ACS} A field for the recipient takes the same URL.`,
  ),
  expiry_missing: askAdmin("The answer never expires. Give assertions a lifetime at your IdP, such as five minutes."),
  assertion_in_response_to_mismatch: OTHER_LOGIN,
  subjects_differ: askAdmin("The answer names several users. Have your IdP send one assertion."),
  assertion_replayed: tryAgain(
    "The answer was used before, as happens when a page is reloaded. If it always happens, have your IdP give each assertion a new ID.",
  ),
  idp_session_expired: tryAgain(
    `The session at your IdP had ended. If that always happens, lengthen its sessions. ${SET_CLOCK}`,
  ),
  domain_not_allowed: askAdmin(
    "The user's name or e-mail address is in a domain that is not registered for your organisation. Have your IdP send an address in one of your domains, or have that domain registered with this app.",
  ),
  authn_context_mismatch: signInStronger(
    "The app asked for a stronger sign-in than your IdP reported. At your IdP, require multi-factor authentication for this app, and check that the user has set it up.",
  ),
  authentication_too_old: signInStronger(
    "The app asked for a fresh sign-in, and your IdP reused an old one. Have your IdP honour forced authentication (ForceAuthn).",
  ),
  subject_missing: askAdmin(
    "The message does not name the user. At your IdP, choose a field for the Name ID, and check that this user has a value in it.",
  ),
  name_attribute_missing: askAdmin(
    "The attribute by which this app knows its users is missing. Have your IdP send it, and check that this user has a value in it.",
  ),

  logout_message_stale: tryAgain(`The sign-out message is too old, or dated in the future. ${SET_CLOCK}`),
  logout_request_replayed: tryAgain(
    "The sign-out message was used before. If that always happens, have your IdP give each message a new ID.",
  ),
  logout_session_mismatch: askAdmin(
    "The sign-out message names another user or session. Have your IdP send the same Name ID and session index as at the sign-in.",
  ),
  logout_not_confirmed: askAdmin(
    "Your IdP did not confirm the sign-out. Turn on single logout there, with this app's logout URL and signing certificate.",
  ),
  cross_origin_logout: tryAgain(
    `Another site asked for the sign-out. ${NOTHING_TO_CHANGE} Sign out from the app's own page.`,
  ),

  metadata_is_html: askAdmin(
    "The metadata is a web page, probably a sign-in page. Use your IdP's public metadata URL, or download the file and give that to this app.",
  ),
  metadata_is_service_provider: askAdmin(`The metadata describes an app, and not an IdP. ${NEW_METADATA}`),
  metadata_is_ws_federation: askAdmin(
    `The metadata is for WS-Federation only. Turn on SAML 2.0 at your IdP. ${NEW_METADATA}`,
  ),
  metadata_no_identity_provider: askAdmin(`The metadata does not describe your IdP. ${NEW_METADATA}`),
  metadata_ambiguous: askAdmin("The metadata describes several IdPs. Give this app the metadata of your IdP alone."),
  metadata_expired: askAdmin(`The metadata has expired. ${NEW_METADATA}`),
  metadata_validity_too_long: askAdmin(
    "The metadata does not expire soon enough. Have your IdP or federation publish it with a nearer validUntil date.",
  ),
  scope_not_allowed: askAdmin(
    "The user's identifier ends in a scope that your IdP's metadata does not list. Have your IdP send its own scope, or have your federation add this one.",
  ),
  metadata_no_certificate: askAdmin(
    `The metadata has no signing certificate. Make or activate one for this app at your IdP. ${NEW_METADATA}`,
  ),
  metadata_no_endpoint: askAdmin(
    `The metadata has no sign-on URL that this app can use. At your IdP, turn on single sign-on over https, by HTTP-Redirect or HTTP-POST. ${NEW_METADATA}`,
  ),
  metadata_too_large: askAdmin(
    "The metadata is too large. At your IdP, remove the certificates and endpoints that it no longer uses.",
  ),
  signing_key_too_large: askAdmin(
    `Your IdP's signing key is too large. Make an ordinary one there, such as RSA with 3072 bits. ${NEW_METADATA}`,
  ),
  endpoint_is_this_app: askAdmin(
    "The IdP's sign-on or logout URL points at this app. Give this app your IdP's own URLs.",
  ),
  metadata_unavailable: askAdmin(
    "This app could not fetch your IdP's metadata. Check that the metadata URL is current, and that it opens from the internet without a sign-in.",
  ),

  registration_not_found: tellSupport(
    "This app has no active connection for that URL or IdP. Check the ACS URL at your IdP. If it is right, ask the app's support whether the connection is turned off.",
  ),
  invalid_login_parameter: tellSupport(
    "The link that began the sign-in is not valid. If it is a tile or bookmark at your IdP, point it at the app's home page.",
  ),
  login_loop: tellSupport(
    `The sign-in succeeds, but the browser does not keep the session. ${NOTHING_TO_CHANGE} Allow cookies for this app, or tell its support.`,
  ),
  session_too_large: askAdmin(`Your IdP sent more about this user than the app can keep. ${FEWER_GROUPS}`),
  details_not_json: APP_FAULT,
  hook_failed: APP_FAULT,
  email_missing: askAdmin(
    'This app needs an e-mail address. Have your IdP send an attribute named "email", and check that this user has an address.',
  ),
  account_not_linked: tellSupport(
    "The app already has another account with this e-mail address. Check that the user's Name ID has not changed at your IdP, and ask the app's support to join the two.",
  ),
  user_outside_domains: tellSupport(
    "The app knows this user by an address in a domain that is no longer registered for your IdP. Ask the app's support to move the account to the new address.",
  ),
  transient_name: askAdmin(
    "Your IdP gives the user another Name ID at every sign-in. Have it send a persistent Name ID, or the e-mail address.",
  ),
  hand_over_refused: APP_FAULT,
  user_deactivated: askAdmin(
    "Your IdP has deactivated this user in this app. To let them in, assign them to the app again, and wait until your IdP provisions them.",
  ),
  user_not_provisioned: askAdmin(
    "Your IdP has not provisioned this user. Assign them to the app, and check that provisioning sends the same identifier as the sign-in.",
  ),
  match_attribute_missing: askAdmin(
    "Your IdP's message lacks the attribute that ties a sign-in to a provisioned user. Have your IdP send it, with one value.",
  ),
  match_ambiguous: askAdmin(
    "Your IdP has provisioned several users with this identifier. Have it send a unique one, or deactivate the duplicate.",
  ),
  directory_changed: tryAgain(`The user's access changed during the sign-in. ${NOTHING_TO_CHANGE} Try again.`),
  directory_unavailable: tryAgain(
    `A service of the app was unavailable. ${NOTHING_TO_CHANGE} Try again in a few minutes.`,
  ),
  store_unavailable: tryAgain(`A service of the app was unavailable. ${NOTHING_TO_CHANGE} Try again in a few minutes.`),
  login_cancelled: tryAgain(`The user signed out in another tab during the sign-in. ${NOTHING_TO_CHANGE}`),
  store_reset: tryAgain(`A service of the app restarted during the sign-in. ${NOTHING_TO_CHANGE} Try again.`),
};

/** SAML Core 3.2.2.2: the IdP's own reasons that do not come down to a user who is not assigned. */
const STATUS_ADVICE: Readonly<Record<string, Advice>> = {
  AuthnFailed: tryAgain("The user cancelled the sign-in at your IdP, or failed it. Your IdP's log says which."),
  NoPassive: tryAgain(`The user had no session at your IdP. ${NOTHING_TO_CHANGE}`),
  NoAuthnContext: ADVICE.authn_context_mismatch,
  InvalidNameIDPolicy: askAdmin(
    "Your IdP cannot send the Name ID format that this app asks for. Turn that format on for this app there.",
  ),
  UnsupportedBinding: askAdmin(
    "Your IdP cannot answer by the binding that this app asks for. Turn that binding on for this app there.",
  ),
};

/** The advice for one fault. A reason of the app's own is for the app's support to explain. */
export function adviceFor({ reason, code, received }: Pick<Saml2Error, "reason"> & Partial<Saml2Error>): Advice {
  if (!Object.hasOwn(ADVICE, reason)) return tellSupport("The app refused this user. Its support can say why.");
  // A fault in the XML or signature of metadata keeps its reason, whose words are about a message.
  if (code === "invalid_metadata" && REASONS[reason as Reason].code !== code) return BAD_METADATA;
  const statuses = reason === "status_not_success" ? Object.entries(STATUS_ADVICE) : [];
  return statuses.find(([name]) => received?.includes(`"${STATUS_PREFIX}${name}"`))?.[1] ?? ADVICE[reason as Reason];
}

/** What to tell the visitor, whatever was thrown. It never reads a `cause`, which holds what a sender must not learn. */
export function visitorActionFor(error: unknown): VisitorAction {
  const actions = error instanceof Saml2AuthenticationError ? error.errors.map((fault) => adviceFor(fault).action) : [];
  return ACTIONS.find((action) => actions.includes(action)) ?? "tellSupport";
}

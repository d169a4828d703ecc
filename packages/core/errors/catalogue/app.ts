import { entry } from "./entry.js";
import { STORE_UNAVAILABLE } from "./store.js";

export const APP_REASONS = {
  registration_not_found: entry(
    "relying_party_registration_not_found",
    "No registration matches.",
    "Check the id in the URL against the keys of `registrations`.",
  ),
  invalid_login_parameter: entry(
    "invalid_request",
    "A parameter of the login URL is not valid.",
    "Build the link with `saml2.loginUrl()`.",
  ),
  login_loop: entry(
    "invalid_request",
    "Logins succeed, but the session does not stick.",
    "Check that cookies are allowed, that SAML2_BASE_URL is the address in the browser, and that every instance and " +
      "the middleware have the same SAML2_SESSION_SECRET and store.",
  ),
  login_cancelled: entry(
    "invalid_assertion",
    "The browser signed out while this login was in progress.",
    "Nothing needs fixing. The tab goes to `logoutSuccessUrl`, and the user can sign in again.",
  ),
  session_too_large: entry(
    "internal_validation_error",
    "The session is too large for cookies.",
    "Drop attributes in `responseAuthenticationConverter`, send fewer from the IdP, or give `createSaml2` a `store`.",
  ),
  details_not_json: entry(
    "internal_validation_error",
    "The authentication's `details` would not survive the session cookie.",
    "Use only text, finite numbers, booleans, null, lists and plain objects.",
  ),
  hook_failed: entry(
    "internal_validation_error",
    "A hook threw an error of its own, or returned something unusable.",
    "See the cause in the log. Throw a `Saml2AuthenticationError` to refuse a login with your own code.",
  ),
  email_missing: entry(
    "hand_over_failed",
    "The app needs an e-mail address for every user, and the login has none.",
    "Have the IdP send an attribute named `email`.",
  ),
  account_not_linked: entry(
    "hand_over_failed",
    "A user with this e-mail address exists already, and has not signed in with this SAML account before.",
    "To join the two, set `linkByEmail` and `allowedDomains`, and have that user verify the address.",
  ),
  user_outside_domains: entry(
    "hand_over_failed",
    "This SAML account belongs to a user whose stored address is outside the registration's `allowedDomains`.",
    "If the domain was renamed, let `moveUser` give the user the new address. If it has a new owner, this IdP may no " +
      "longer sign that user in.",
  ),
  transient_name: entry(
    "hand_over_failed",
    "The IdP sends a NameID that changes at every login, so the next login would not find this user again.",
    "Set `principalNameAttribute` to an attribute that does not change, or have the IdP send a persistent NameID.",
  ),
  hand_over_refused: entry(
    "hand_over_failed",
    "Better Auth or Auth.js started no session for this login.",
    "One of your callbacks or hooks refused it, or the database failed. See that library's log.",
  ),
  user_deactivated: entry(
    "username_not_found",
    "The IdP has deactivated or deleted this user over SCIM.",
    "If the user should have access, assign them to the app at the IdP again, and wait until it provisions them.",
  ),
  user_not_provisioned: entry(
    "username_not_found",
    "The login matches no user in the directory, and `requireProvisioned` is on.",
    "Wait until the IdP provisions the user. If it has, check `match` in `directory.configure()`.",
  ),
  match_attribute_missing: entry(
    "subject_not_found",
    "The login lacks the attribute by which it is matched to the directory, or has several values for it.",
    "Have the IdP send that attribute, or change `match` in `directory.configure()`.",
  ),
  match_ambiguous: entry(
    "username_not_found",
    "The login matches several active users in the directory.",
    "Have the IdP map a unique id to `externalId`, or deactivate the duplicate.",
  ),
  directory_changed: entry(
    "internal_validation_error",
    "The user's record or groups changed in the directory while this login was in progress.",
    "Sign in again.",
  ),
  directory_unavailable: entry(
    "internal_validation_error",
    "The directory's database failed or did not answer in time, so nobody is let in.",
    "Check the `database` of `createDirectory`. Service resumes by itself when it answers.",
  ),
  store_unavailable: STORE_UNAVAILABLE,
  store_reset: entry(
    "internal_validation_error",
    "The store lost its records while this login was in progress, so a replay cannot be ruled out.",
    "Sign in again. Turn on the store's persistence to avoid this.",
  ),
};

import { entry, SET_CLOCKS } from "./entry.js";

export const LOGOUT_REASONS = {
  logout_message_stale: entry("invalid_request", "The logout message is not fresh.", SET_CLOCKS),
  logout_request_replayed: entry("invalid_request", "The logout request has been used before.", "Sign out again."),
  logout_session_mismatch: entry(
    "invalid_request",
    "The IdP's logout request names neither the user nor the session that this browser has, so that stays signed in.",
    "Have the IdP send the NameID and SessionIndex of its assertion. In LemonLDAP::NG, turn NameID encryption off.",
  ),
  logout_not_confirmed: entry(
    "invalid_response",
    "The IdP did not confirm the logout. The session in this app has ended.",
    "Check that the IdP has our signing certificate and logout URL, or set `singleLogout: false`.",
  ),
  cross_origin_logout: entry(
    "invalid_request",
    "The sign-out request did not come from this app's own pages.",
    "Post the form from a page under SAML2_BASE_URL.",
  ),
};

import { entry } from "./entry.js";

export const METADATA_REASONS = {
  metadata_is_html: entry(
    "invalid_metadata",
    "The metadata is an HTML page, probably a login page.",
    "Use the IdP's public metadata URL, or download the file while signed in and pass it as `assertingParty.metadata`.",
  ),
  metadata_is_service_provider: entry(
    "invalid_metadata",
    "The metadata describes a service provider (SP), not an IdP.",
    "An SP's metadata is for the IdP's admin. Ask them for the IdP's own.",
  ),
  metadata_is_ws_federation: entry(
    "invalid_metadata",
    "The metadata describes WS-Federation only.",
    "Enable SAML 2.0 at the IdP, and use its SAML metadata.",
  ),
  metadata_no_identity_provider: entry(
    "invalid_metadata",
    "The metadata has no matching SAML 2.0 IdP.",
    "Check that this is the IdP's SAML 2.0 metadata, and check `assertingParty.entityId`.",
  ),
  metadata_ambiguous: entry(
    "invalid_metadata",
    "The metadata describes several IdPs.",
    "Choose one with `assertingParty.entityId`.",
  ),
  metadata_expired: entry(
    "invalid_metadata",
    "The metadata has expired.",
    "Get the IdP's current metadata. If this is current, check this server's clock.",
  ),
  metadata_validity_too_long: entry(
    "invalid_metadata",
    "The metadata does not expire, or expires too far ahead.",
    "Use the federation's copy of the metadata, and set `assertingParty.maxValidityDays` to what its policy says.",
  ),
  scope_not_allowed: entry(
    "invalid_assertion",
    "An identifier is outside the scopes that the IdP's metadata gives it.",
    "Have the IdP send identifiers in its own scopes, or have the scope added to its metadata as a `shibmd:Scope`.",
  ),
  metadata_no_certificate: entry(
    "invalid_metadata",
    "The metadata has no readable signing certificate or key.",
    "Give the app a signing certificate at the IdP, and get the metadata again.",
  ),
  metadata_no_endpoint: entry(
    "invalid_metadata",
    "The metadata has no usable sign-on endpoint.",
    "Enable single sign-on by the HTTP-Redirect or HTTP-POST binding at the IdP, and get the metadata again.",
  ),
  metadata_too_large: entry(
    "invalid_metadata",
    "The metadata has too many certificates, endpoints or scopes, or a part that is too long.",
    "Remove those that the IdP no longer uses.",
  ),
  signing_key_too_large: entry(
    "invalid_metadata",
    "The IdP's signing key is so large that checking signatures with it would stall this server.",
    "Give the IdP an ordinary key, such as RSA with 3072 bits and the exponent 65537.",
  ),
  endpoint_is_this_app: entry(
    "invalid_metadata",
    "A tenant's IdP has an endpoint on this app's own host, where its forms would pass for the app's.",
    "Correct the IdP's endpoints. If the IdP really is there and is yours, set `allow: { privateNetwork: true }`.",
  ),
  metadata_unavailable: entry(
    "invalid_metadata",
    "The IdP's metadata could not be fetched.",
    "Check `metadataUrl` or `mdqUrl`, and that this server can reach it. If it needs a proxy, set HTTPS_PROXY.",
  ),
};

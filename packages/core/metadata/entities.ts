// Finds one IdP in a metadata document, which may describe many entities.
import { refuse } from "../errors/reasons.js";
import { quote, quoteAll } from "../errors/text.js";
import { NS } from "../uris.js";
import { children, elementsOf, is, token, type XmlElement } from "../xml/tree.js";
import { withdrawn } from "./withdrawal.js";

export function entitiesIn(element: XmlElement): XmlElement[] {
  if (is(element, NS.metadata, "EntityDescriptor")) return [element];
  return is(element, NS.metadata, "EntitiesDescriptor") ? elementsOf(element).flatMap(entitiesIn) : [];
}

/** Each SPSSODescriptor. Only our tools read an app's metadata. */
export function serviceProvidersIn(root: XmlElement): XmlElement[] {
  return entitiesIn(root).flatMap((entity) => children(entity, NS.metadata, "SPSSODescriptor"));
}

export function entityIdOf(entity: XmlElement | undefined): string {
  return token(entity, "entityID") ?? "";
}

/** The IdP's IDPSSODescriptor. */
export function findIdentityProvider(root: XmlElement, entityId: string | undefined): XmlElement {
  const all = entitiesIn(root);
  const named = all.filter(entityIdOf);
  const entities = named.filter((entity) => entityId === undefined || entityIdOf(entity) === entityId);
  const roles = entities.flatMap(
    (entity) =>
      children(entity, NS.metadata, "IDPSSODescriptor").find((role) =>
        token(role, "protocolSupportEnumeration")?.split(/\s+/).includes(NS.protocol),
      ) ?? [],
  );
  if (roles.length > 1) {
    const fix = entityId === undefined ? undefined : "Have the publisher list this IdP once.";
    refuse("metadata_ambiguous", { received: quoteAll(roles.map((role) => entityIdOf(role.parent))), fix });
  }
  if (roles[0]) return roles[0];

  if (all.length === 0 && !is(root, NS.metadata, "EntitiesDescriptor")) {
    refuse("metadata_no_identity_provider", {
      expected: `an EntityDescriptor in the namespace ${quote(NS.metadata)}`,
      received: `the element ${quote(root.name)} in the namespace ${quote(root.namespace)}`,
      fix: "Use the IdP's SAML 2.0 metadata, exactly as the IdP gives it.",
    });
  }
  if (all.length > 0 && named.length === 0) {
    refuse("metadata_no_identity_provider", {
      received: "an EntityDescriptor without an entityID",
      fix: "Set the entity ID (also called issuer) at the IdP, and get the metadata again.",
    });
  }
  const has = (name: string): boolean => entities.some((entity) => children(entity, NS.metadata, name).length > 0);
  if (has("IDPSSODescriptor")) {
    withdrawn("metadata_no_identity_provider", {
      received: "an IdP whose protocolSupportEnumeration does not list SAML 2.0",
      fix: "Enable SAML 2.0 at the IdP, and get the metadata again.",
    });
  }
  if (has("SPSSODescriptor")) withdrawn("metadata_is_service_provider");
  if (has("RoleDescriptor")) withdrawn("metadata_is_ws_federation");
  withdrawn("metadata_no_identity_provider", {
    expected: entityId === undefined ? "an IDPSSODescriptor for SAML 2.0" : `the IdP ${quote(entityId)}`,
    received: quoteAll(named.map(entityIdOf)),
  });
}

// Reads the scopes, such as "example.edu", in which an IdP may name users.
import { lowerAscii } from "../attribute-aliases.js";
import { LIMITS } from "../limits.js";
import { NS } from "../uris.js";
import { children, elementsOf, is, textOf, type XmlElement } from "../xml/tree.js";
import { booleanAttribute } from "../xml/values.js";
import { requireFew } from "./bounds.js";

const DOMAIN = /^[a-z0-9][a-z0-9.-]{0,252}$/;
/** The usual patterns for "any subdomain": `^.+\.example\.edu$`, or `^(.+\.)?example\.edu$` with the domain itself. */
const SUBDOMAINS = /^\^?(?:\.[*+]\\\.|(\(\.[*+]\\\.\)\?))((?:[a-z0-9-]|\\\.){1,253})\$?$/;

/** The `shibmd:Scope` values of a role and its entity, in lower case. `*.example.edu` stands for every subdomain. */
export function readScopes(role: XmlElement): string[] {
  const scopes = [role.parent, role]
    .flatMap((owner) => children(owner, NS.metadata, "Extensions"))
    .flatMap((extensions) => elementsOf(extensions))
    .filter((extension) => is(extension, NS.shibmd, "Scope"));
  return [...new Set(requireFew(scopes, "scopes", LIMITS.scopes).flatMap(readScope))];
}

/** A publisher's pattern is never run, since it could stall the server. saml2int lets us ignore the other patterns. */
function readScope(scope: XmlElement): string[] {
  const text = lowerAscii(textOf(scope));
  if (!booleanAttribute(scope, "regexp")) return DOMAIN.test(text) ? [text] : [];
  const [, withItself, escaped] = SUBDOMAINS.exec(text) ?? [];
  const domain = escaped?.replaceAll("\\", "");
  return domain ? [`*.${domain}`, ...(withItself ? [domain] : [])] : [];
}

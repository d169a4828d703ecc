// E-mail addresses, and the lists of domains that a registration binds them to.
import { lowerAscii } from "./attribute-aliases.js";
import { normalizeDomain } from "./http/urls.js";
import type { Saml2AuthenticatedPrincipal } from "./principal.js";

/** A domain in ASCII with no empty label, or "" if it is none. */
function toDomain(text: string): string {
  const domain = normalizeDomain(text);
  return domain.split(".").includes("") ? "" : domain;
}

/** An entry of `domains` or `allowedDomains` as it is compared, or "" if it is none. `*.com` is none. */
export function toDomainPattern(text: string): string {
  if (!text.startsWith("*.")) return toDomain(text);
  const parent = toDomain(text.slice(2));
  return parent.includes(".") ? `*.${parent}` : "";
}

/** Whether a list covers a domain in ASCII. `*.example.com` stands for every subdomain, and not for `example.com`. */
export function coversDomain(patterns: readonly string[], domain: string): boolean {
  return patterns.some((pattern) =>
    pattern.startsWith("*.") ? domain.endsWith(pattern.slice(1)) : domain === pattern,
  );
}

/** The entries that would cover a domain in ASCII, the most specific first. */
export function patternsCovering(domain: string): string[] {
  const labels = domain.split(".");
  return [domain, ...labels.slice(2).map((_, index) => `*.${labels.slice(index + 1).join(".")}`)];
}

/**
 * The domain that a text names outside the list, as it was written. A text without an @ names none.
 *
 * Everything after the first @ counts as the domain, so that a second @ cannot hide one. The small and the full-width
 * @ count too, since an app that normalises addresses turns them into the plain one.
 */
export function foreignDomainIn(text: string, allowedDomains: readonly string[]): string | undefined {
  const domain = /[@\uFE6B\uFF20](.*)/s.exec(text)?.[1];
  return domain === undefined || coversDomain(allowedDomains, toDomain(domain)) ? undefined : domain;
}

/** An address as it is compared: its domain in ASCII, and only its ASCII letters in lower case. */
export function toAddress(text: string | null | undefined): string | undefined {
  const [, local, rest = ""] = /^([^\s@\uFE6B\uFF20]+)@(.+)$/u.exec(text ?? "") ?? [];
  const domain = toDomain(rest);
  return local && domain ? `${lowerAscii(local)}@${domain}` : undefined;
}

/** Whether a text is one address, in a domain that the list covers. */
export function isAddressWithin(text: string | null | undefined, allowedDomains: readonly string[]): boolean {
  const address = toAddress(text);
  return address !== undefined && foreignDomainIn(address, allowedDomains) === undefined;
}

/**
 * The user's address, from the `email` attribute, the name or the NameID, and never one outside `allowedDomains`.
 * Entra ID's name for a guest, such as `ann_home.example#EXT#@acme.onmicrosoft.com`, only looks like an address.
 */
export function emailOf(
  principal: Saml2AuthenticatedPrincipal,
  allowedDomains: readonly string[] | undefined,
): string | undefined {
  return [...(principal.getAttribute("email") ?? []), principal.name, principal.nameId?.value]
    .flatMap((text) => toAddress(text) ?? [])
    .find((address) => !address.includes("#ext#") && (!allowedDomains || isAddressWithin(address, allowedDomains)));
}

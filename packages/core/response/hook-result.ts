// Checks what hooks return, since they may be written in JavaScript.
import { refuse } from "../errors/reasons.js";
import { createPrincipal, type Saml2AuthenticatedPrincipal, type Saml2PrincipalInit } from "../principal.js";

/** A string where a list belongs would be read as a list of its characters. */
function isTextList(value: unknown): value is string[] {
  return Array.isArray(value) && value.every((item) => typeof item === "string");
}

export function checkedPrincipal(
  init: Saml2PrincipalInit | undefined,
  registrationId: string,
): Saml2AuthenticatedPrincipal {
  if (typeof init?.name !== "string" || init.name === "")
    refuse("hook_failed", { expected: "a principal with a name" });
  if (![init.sessionIndexes ?? [], ...Object.values(init.attributes ?? {})].every(isTextList)) {
    refuse("hook_failed", { expected: "attributes and session indexes that are lists of texts" });
  }
  return createPrincipal(init, registrationId);
}

export function checkedAuthorities(authorities: unknown): readonly string[] {
  if (!isTextList(authorities)) refuse("hook_failed", { expected: "authorities that are a list of texts" });
  return Object.freeze([...authorities]);
}

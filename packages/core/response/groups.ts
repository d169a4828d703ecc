// Lets the layer above refuse a valid login, or give it other groups, before any converter or mapper of the app runs.
import { aliasOf } from "../attribute-aliases.js";
import { Saml2AuthenticationError } from "../errors/error.js";
import { GROUP_OVERAGE_CLAIM, type Saml2AuthenticatedPrincipal } from "../principal.js";
import { NS } from "../uris.js";
import { escapeText } from "../xml/escape.js";
import { namesFoundBy, REPLACED_GROUPS, readName, readPrincipal } from "./converter.js";
import type { Saml2AuthenticationToken, Saml2ResponseToken } from "./tokens.js";
import type { Saml2Attribute } from "./views.js";

/** Resolves to `undefined` to keep the assertion's groups. */
export type GroupSource = (principal: Saml2AuthenticatedPrincipal) => Promise<readonly string[] | undefined>;

/** It travels on the token, so it also reaches a provider within an app's own `authenticationManager`. */
export const GROUP_SOURCE = Symbol.for("next-saml2.groupSource");

export async function withGroupsFromSource(
  unchecked: Saml2AuthenticationToken & { [GROUP_SOURCE]?: GroupSource },
  token: Saml2ResponseToken,
): Promise<Saml2ResponseToken> {
  const groups = await unchecked[GROUP_SOURCE]?.(readPrincipal(token, nameIfAny(token)));
  if (!groups) return token;

  // A converter may read the assertions itself.
  const replaced = namesFoundBy(token, (name) => aliasOf(name) === "groups").add(GROUP_OVERAGE_CLAIM);
  const assertions = token.response.assertions.map((assertion, index) => {
    const kept = assertion.attributes.filter(({ name }) => !replaced.has(name));
    return { ...assertion, attributes: index === 0 ? [...kept, groupsAttribute(groups)] : kept };
  });
  return Object.assign({ ...token, response: { ...token.response, assertions } }, { [REPLACED_GROUPS]: groups });
}

/** An app's own converter may name a user whom the assertion does not. */
function nameIfAny(token: Saml2ResponseToken): string {
  try {
    return readName(token);
  } catch (error) {
    if (error instanceof Saml2AuthenticationError) return "";
    throw error;
  }
}

function groupsAttribute(groups: readonly string[]): Saml2Attribute {
  const values = groups.map((text) => ({
    text,
    type: undefined,
    xml: `<AttributeValue xmlns="${NS.assertion}">${escapeText(text)}</AttributeValue>`,
  }));
  return { name: "groups", nameFormat: undefined, friendlyName: undefined, values };
}

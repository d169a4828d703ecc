// The roles that a user's groups give.
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import type { RoleRule } from "./storage/connections.js";

/**
 * A rule for a role that the app no longer offers grants nothing.
 *
 * @param groupIds Those of the user's groups in the directory, if that is where groups come from.
 */
export function rolesOf(
  offered: Readonly<Record<string, string>>,
  rules: readonly RoleRule[],
  principal: Saml2AuthenticatedPrincipal,
  groupIds: readonly string[],
): string[] {
  const groups = principal.getAttribute("groups") ?? [];
  const met = rules.filter(({ group, groupId }) =>
    groupId === undefined ? groups.includes(group) : groupIds.includes(groupId),
  );
  return Object.keys(offered).filter((role) => met.some((rule) => rule.role === role));
}

// The directory's say in a login, in three round trips.
//
// A login enters its session in the store, records its name here, and then looks again. A deactivation is stored, then
// reads the recorded names, and then revokes them. So either the login sees the deactivation, or the deactivation sees
// the login and revokes it after it was entered.
import { Saml2AuthenticationError, type Saml2Error } from "../../core/errors/error.js";
import { refuse } from "../../core/errors/reasons.js";
import { messageOf, quote } from "../../core/errors/text.js";
import { type Saml2AuthenticatedPrincipal, withGroups } from "../../core/principal.js";
import type { Log } from "../../web/log.js";
import type { DirectoryLogin } from "../../web/route/directory.js";
import type { LoginPreview } from "../internals.js";
import { toConfiguration } from "../storage/configurations.js";
import { type LoginFacts, readLoginFacts, recordLogin } from "../storage/logins.js";
import { keyOf, type Storage } from "../storage/tables.js";
import { toDirectoryUser } from "../storage/users.js";
import type { Saml2DirectoryMatch } from "../types.js";
import { judgeLogin, possibleValues, type Verdict } from "./verdict.js";

function unavailable(cause: unknown): never {
  refuse("directory_unavailable", { received: messageOf(cause) }, cause);
}

function refuseWith(refusal: Saml2Error): never {
  throw new Saml2AuthenticationError(refusal);
}

async function examine(
  storage: Storage,
  principal: Saml2AuthenticatedPrincipal,
  sessionName = principal.name,
): Promise<Verdict & LoginFacts & { groups: string[] | undefined }> {
  const values = [...possibleValues(principal), sessionName];
  const facts = await readLoginFacts(storage, principal.relyingPartyRegistrationId, sessionName, values).catch(
    unavailable,
  );
  const verdict = judgeLogin(facts, principal, sessionName);
  const names = (verdict.user?.groups ?? []).map(({ displayName }) => displayName);
  return { ...facts, ...verdict, groups: facts.configuration.groups === "directory" ? names : undefined };
}

export async function previewLogin(storage: Storage, principal: Saml2AuthenticatedPrincipal): Promise<LoginPreview> {
  const { configuration, value, user, groups, refusal } = await examine(storage, principal);
  return {
    configuration: toConfiguration(configuration),
    value,
    user: user ? toDirectoryUser(user) : null,
    groups: user?.groups ?? [],
    principal: groups ? withGroups(principal, groups) : principal,
    refusal,
  };
}

export async function beginLogin(
  storage: Storage,
  log: Log,
  principal: Saml2AuthenticatedPrincipal,
): Promise<DirectoryLogin> {
  const registrationId = principal.relyingPartyRegistrationId;
  const { configuration, value, user, groups, refusal } = await examine(storage, principal);
  const { match } = configuration;

  function record(name: string, expiresAt: number): Promise<void> {
    // Where the name is what matches and the app's converter changed it, either spelling may be a leaver's.
    const values = !user && match.attribute === undefined ? [...new Set([value, name])] : [value];
    return recordLogin(storage, registrationId, { name, match, values, userId: user?.id, expiresAt }).catch(
      unavailable,
    );
  }

  if (refusal) {
    if (refusal.reason !== "user_deactivated") await record(principal.name, 0);
    refuseWith(refusal);
  }
  const given = (groups && user?.groups) ?? [];
  return {
    groups,
    groupIds: given.map(({ id }) => id),
    async confirm({ name, expiresAt }) {
      await record(name, expiresAt);
      const now = await examine(storage, principal, name);
      if (now.refusal) refuseWith(now.refusal);
      const held = new Map(now.user?.groups.map(({ id, displayName }) => [id, displayName]));
      const isUnchanged =
        (!user || now.user?.id === user.id) &&
        keyOf(now.value ?? "") === keyOf(value ?? "") &&
        given.every(({ id, displayName }) => held.get(id) === displayName);
      if (!isUnchanged) refuse("directory_changed");
      if (!now.user && now.isProvisioned)
        log.sparingly(`unmatched ${registrationId}`, unmatched(registrationId, match, value));
    },
  };
}

function unmatched(registrationId: string, { field, attribute }: Saml2DirectoryMatch, value: string | null): string {
  const source = attribute === undefined ? "principal.name" : `attribute ${quote(attribute)}`;
  return (
    `A login of ${registrationId} matched no directory user, so no deactivation would end it. Its ${source} is ` +
    `${quote(value)}, which is no one's ${field}. Check \`match\` in directory.configure(), and see ` +
    "directory.listUnmatchedLogins()."
  );
}

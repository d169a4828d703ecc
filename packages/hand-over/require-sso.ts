// Which users may sign in with SAML alone.

import { lowerAscii } from "../core/attribute-aliases.js";
import { misconfigured } from "../core/errors/configuration.js";
import { messageOf } from "../core/errors/text.js";
import { toUrl } from "../core/http/urls.js";
import type { Log } from "../web/log.js";
import { PLACEHOLDER_DOMAIN } from "./account.js";

export interface Saml2RequireSsoOptions {
  /** Whether SAML is the only way in for the users of an e-mail domain, which comes in lower-case ASCII. */
  readonly requireSso?: ((domain: string) => boolean | Promise<boolean>) | undefined;
  /** The addresses of users who keep their other ways in, for when the IdP is down. */
  readonly exemptUsers?: readonly string[] | undefined;
}

/** The code of the refusal, in both libraries. */
export const SSO_REQUIRED = "SSO_REQUIRED";

export function checkSsoOptions(options: Saml2RequireSsoOptions): void {
  const { requireSso, exemptUsers = [], ...unknown } = options;
  for (const name of Object.keys(unknown)) misconfigured(name, "is not an option. Use requireSso or exemptUsers.");
  if (requireSso !== undefined && typeof requireSso !== "function")
    misconfigured("requireSso", 'must be a function such as (domain) => domain === "example.com".');
  if (!Array.isArray(exemptUsers) || exemptUsers.some((email) => typeof email !== "string"))
    misconfigured("exemptUsers", "must be a list of e-mail addresses.");
}

/**
 * Whether the user with this address may sign in with SAML alone. It reads the domain as a mail server would, so
 * capitals, a trailing dot or a look-alike character do not get around it.
 *
 * @example
 * if (await isSsoRequired(email, { requireSso })) redirect(saml2.loginUrl({ loginHint: email }));
 */
export async function isSsoRequired(
  email: string | null | undefined,
  { requireSso, exemptUsers = [] }: Saml2RequireSsoOptions,
): Promise<boolean> {
  if (!email || exemptUsers.some((exempt) => lowerAscii(exempt) === lowerAscii(email))) return false;
  for (const domain of domainsIn(email)) if (domain === PLACEHOLDER_DOMAIN || (await requireSso?.(domain))) return true;
  return false;
}

/** For a session that exists. A failure of the app's function must not sign out everyone who has a password. */
export function endsOtherSession(
  email: unknown,
  options: Saml2RequireSsoOptions,
  log: Pick<Log, "sparingly">,
): Promise<boolean> {
  return isSsoRequired(typeof email === "string" ? email : undefined, options).catch((error) => {
    log.sparingly("requireSso", `requireSso failed, so a session that began without SAML stays. ${messageOf(error)}`);
    return false;
  });
}

/** Libraries and mailers disagree on which @ counts in a malformed address, so the first and the last both do. */
function domainsIn(email: string): Set<string> {
  const [, ...parts] = email.normalize("NFKC").split("@");
  const hosts = [parts[0], parts.at(-1)].map((part = "") => /^[^\s"(),/:;<>?#\\]*/.exec(part.trim())?.[0]);
  return new Set(hosts.flatMap((host) => toUrl(`http://${host}`)?.hostname.replace(/\.+$/, "") || []));
}

// Who a SAML login is in another library's terms, and when it may join a user who exists already.

import { refuse } from "../core/errors/reasons.js";
import { quote, quoteAll } from "../core/errors/text.js";
import { normalizeDomain } from "../core/http/urls.js";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import type { RelyingPartyRegistration } from "../core/registration/types.js";
import { digest, toHex } from "./digest.js";

export interface Saml2HandOverOptions {
  /**
   * Lets a first SAML login join the user who has the same e-mail address. It counts only for an address within the
   * registration's `allowedDomains`, and only for a user who has verified it. @defaultValue false
   */
  readonly linkByEmail?: boolean | undefined;
}

export interface Account {
  /** The registration's id and the principal's name, each in a form that is safe as a key. */
  readonly key: readonly [registration: string, name: string];
  readonly email: string | undefined;
  /** The registration is bound to the address's domain, so its IdP's word for the address counts. */
  readonly emailVerified: boolean;
  readonly displayName: string;
}

/** Two parts and a separator fit in the 191 characters that Prisma gives a column on MySQL. */
const MAX_KEY_PART_LENGTH = 95;

export async function accountOf(
  principal: Saml2AuthenticatedPrincipal,
  { registrationId, allowedDomains }: Pick<RelyingPartyRegistration, "registrationId" | "allowedDomains">,
): Promise<Account> {
  const candidates = [principal.getFirstAttribute("email"), principal.name, principal.nameId?.value];
  const email = candidates.map(toAddress).find(Boolean);
  const domain = email?.split("@")[1];
  // The provider has checked what the IdP sent, but an app's converter may have taken the address from elsewhere.
  if (allowedDomains && domain && !allowedDomains.includes(domain))
    refuse("domain_not_allowed", { expected: quoteAll(allowedDomains), received: quote(domain) });

  const fullName = ["givenName", "surname"].flatMap((name) => principal.getFirstAttribute(name) ?? []).join(" ");
  return {
    key: [await toKeyPart(registrationId), await toKeyPart(principal.name)],
    email,
    emailVerified: Boolean(allowedDomains && email),
    displayName: principal.getFirstAttribute("displayName") ?? (fullName || (email ?? principal.name)),
  };
}

/** Refuses the login unless it may join the user whom the library found under its address. */
export function requireLinkable(
  account: Account,
  user: { readonly email?: string | null | undefined; readonly emailVerified?: unknown },
  { linkByEmail }: Saml2HandOverOptions,
): void {
  if (linkByEmail !== true) refuseToLink("Pass `{ linkByEmail: true }` to let such logins join that user.");
  if (!account.emailVerified) refuseToLink("`linkByEmail` counts only for a registration with `allowedDomains`.");
  // A database that ignores accents finds a user whose address only looks the same.
  if (user.email?.toLowerCase() !== account.email) refuseToLink("The two addresses differ, so change one of them.");
  if (!user.emailVerified) refuseToLink("That user must verify the address first.");
}

export function refuseToLink(fix: string): never {
  refuse("account_not_linked", { fix });
}

/** The domain is in ASCII, as in `allowedDomains`, so that one with an accent cannot pass for one without. */
function toAddress(text: string | null | undefined): string | undefined {
  const [, local, rest = ""] = /^([^\s@\uFE6B\uFF20]+)@(.+)$/u.exec(text ?? "") ?? [];
  const domain = normalizeDomain(rest);
  return local && domain ? `${local.toLowerCase()}@${domain}` : undefined;
}

/** Many columns ignore case, accents or trailing spaces, and would merge two names. So those are percent-encoded. */
async function toKeyPart(text: string): Promise<string> {
  const encoded = text.replace(/[^a-z0-9@._-]+/g, (run) => `%${toHex(new TextEncoder().encode(run)).join("%")}`);
  return encoded.length > MAX_KEY_PART_LENGTH ? `#${await digest(text)}` : encoded;
}

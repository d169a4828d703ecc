// Who a SAML login is in another library's terms.

import { lowerAscii } from "../core/attribute-aliases.js";
import { emailOf, foreignDomainIn, toAddress } from "../core/domains.js";
import { refuse } from "../core/errors/reasons.js";
import { quote, quoteAll } from "../core/errors/text.js";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import type { RelyingPartyRegistration } from "../core/registration/types.js";
import { hasTransientName, isAddress } from "../web/session/idp-session.js";
import { digest, toHex } from "./digest.js";

export interface Account {
  readonly registrationId: string;
  readonly allowedDomains: readonly string[] | undefined;
  /** The registration's id and the principal's name, each in a form that is safe as a key, joined by a colon. */
  readonly exactKey: string;
  /** The key of a new account. It is the exact one, except that a name that is an address is in lower case. */
  readonly key: string;
  readonly email: string | undefined;
  /** The registration is bound to the address's domain, so its IdP's word for the address counts. */
  readonly emailVerified: boolean;
  /** For a table that needs an address, if the IdP sent one that does not count. */
  readonly placeholder: string | undefined;
  readonly displayName: string;
  readonly isTransient: boolean;
  readonly ignoresCase: boolean;
}

/** RFC 6761 6.4: no one can receive mail there. */
export const PLACEHOLDER_DOMAIN = "saml2.invalid";

/** Two parts and a separator fit in the 191 characters that Prisma gives a column on MySQL. */
const MAX_KEY_PART_LENGTH = 95;

export async function accountOf(
  principal: Saml2AuthenticatedPrincipal,
  {
    registrationId,
    allowedDomains,
    allow,
  }: Pick<RelyingPartyRegistration, "registrationId" | "allowedDomains" | "allow">,
): Promise<Account> {
  const { name, nameId } = principal;
  // The provider has checked what the IdP sent, but an app's converter may have taken the address from elsewhere.
  if (allowedDomains && !allow.guests) {
    const foreign = foreignDomainIn(emailOf(principal, undefined) ?? "", allowedDomains);
    if (foreign) refuse("domain_not_allowed", { expected: quoteAll(allowedDomains), received: quote(foreign) });
  }

  const sent = emailOf(principal, allowedDomains);
  const email = sent && !passesForAnother(sent) ? sent : undefined;
  const isGuest = allow.guests || [principal.getFirstAttribute("email"), name, nameId?.value].some(toAddress);
  const ignoresCase = isAddress(name, nameId);
  const keyFor = async (text: string) => `${await toKeyPart(registrationId)}:${await toKeyPart(text)}`;
  const key = await keyFor(ignoresCase ? lowerAscii(name) : name);
  const fullName = ["givenName", "surname"].flatMap((part) => principal.getFirstAttribute(part) ?? []).join(" ");
  return {
    registrationId,
    allowedDomains,
    exactKey: await keyFor(name),
    key,
    email,
    emailVerified: Boolean(allowedDomains && email),
    placeholder: !email && isGuest ? await placeholderFor(key) : undefined,
    displayName: principal.getFirstAttribute("displayName") ?? (fullName || (email ?? name)),
    // Some IdPs call every NameID transient, even the user's address.
    isTransient: hasTransientName(principal) && !toAddress(name),
    ignoresCase,
  };
}

/** Whether a stored key is this account's, in whichever case the IdP wrote the name at the time. */
export function isKeyOf({ key, ignoresCase }: Account, stored: string): boolean {
  const [registration, name = ""] = stored.split(":");
  const lowered = name.replace(/%(4[1-9a-f]|5[0-9a])/g, (capital) => lowerAscii(decodeURIComponent(capital)));
  return key === (ignoresCase ? `${registration}:${lowered}` : stored);
}

/** Both libraries fold the case of every alphabet before they store an address, which makes a k of the Kelvin sign. */
function passesForAnother(email: string): boolean {
  return [...email].some((letter) => letter >= "\x80" && letter.normalize("NFC").toLowerCase() < "\x80");
}

/** The same for each login, so that a unique column stops two first logins from making two users. */
async function placeholderFor(key: string): Promise<string> {
  return `${(await digest("placeholder", key)).slice(0, 32)}@${PLACEHOLDER_DOMAIN}`;
}

/** Many columns ignore case, accents or trailing spaces, and would merge two names. So those are percent-encoded. */
async function toKeyPart(text: string): Promise<string> {
  const encoded = text.replace(/[^a-z0-9@._-]+/g, (run) => `%${toHex(new TextEncoder().encode(run)).join("%")}`);
  return encoded.length > MAX_KEY_PART_LENGTH ? `#${await digest(text)}` : encoded;
}

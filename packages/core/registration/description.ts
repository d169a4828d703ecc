// The setting `relyingPartyMetadata`: what our metadata tells a federation and its users about this app.
import * as v from "valibot";
import { isEndpointUrl } from "../http/urls.js";
import { numberBetween, settings } from "../settings.js";
import { line, lineList, oneOf, wholeNumber } from "./schemas.js";

/** English text, or text by language, such as `{ en: "Library", de: "Bibliothek" }`. */
export type Localized = string | Readonly<Record<string, string>>;

/** What a federation wants to know about this app, beyond its keys and endpoints. */
export interface RelyingPartyMetadataOptions {
  /** The app's name, which IdPs and discovery services show to the user. */
  readonly displayName?: Localized;
  readonly description?: Localized;
  readonly informationUrl?: Localized;
  readonly privacyStatementUrl?: Localized;
  /** An https or `data:` URL, and the image's size in pixels. */
  readonly logo?: { readonly url: string; readonly width: number; readonly height: number };
  readonly organization?: { readonly name: Localized; readonly displayName?: Localized; readonly url: Localized };
  readonly contacts?: readonly {
    readonly type: "technical" | "support" | "administrative" | "billing" | "security" | "other";
    readonly email: string;
    readonly givenName?: string;
    readonly surname?: string;
  }[];
  /** Which of the standard identifiers the IdP must send. */
  readonly subjectIdRequirement?: "subject-id" | "pairwise-id" | "any" | "none";
  /** The URIs of the entity categories that the app claims. */
  readonly entityCategories?: readonly string[];
  /** Each copy that we serve has a `validUntil` this far ahead. */
  readonly validForDays?: number;
}

const LANGUAGE = /^[a-z]{2,8}(-[a-z\d]{1,8})*$/i;

function localized(value: v.GenericSchema<string>): v.GenericSchema<Localized> {
  const byLanguage = v.pipe(
    v.record(
      v.pipe(v.string(), v.regex(LANGUAGE, 'is not a language code such as "en" or "pt-BR".')),
      value,
      'must be text, or text by language such as { en: "…" }.',
    ),
    v.minEntries(1, "must not be empty."),
  );
  return v.lazy((input) => (typeof input === "string" ? value : byLanguage));
}

const pageUrl = v.pipe(
  line,
  v.check((url) => isEndpointUrl(url, true), "must be a full URL."),
);
// saml2int, SDP-MD10.
const logoUrl = v.pipe(line, v.regex(/^(https:\/\/|data:image\/)\S+$/i, "must be an https or data: URL."));
const pixels = wholeNumber(1, 10_000);
const contact = settings({
  type: oneOf(["technical", "support", "administrative", "billing", "security", "other"]),
  email: v.pipe(line, v.regex(/^[^\s@]+@[^\s@]+$/, "must be an e-mail address.")),
  givenName: v.optional(line),
  surname: v.optional(line),
});

export const relyingPartyMetadata = settings({
  displayName: v.optional(localized(line)),
  description: v.optional(localized(line)),
  informationUrl: v.optional(localized(pageUrl)),
  privacyStatementUrl: v.optional(localized(pageUrl)),
  logo: v.optional(settings({ url: logoUrl, width: pixels, height: pixels })),
  organization: v.optional(
    settings({ name: localized(line), displayName: v.optional(localized(line)), url: localized(pageUrl) }),
  ),
  contacts: v.optional(v.array(contact, "must be a list of { type, email }.")),
  subjectIdRequirement: v.optional(oneOf(["subject-id", "pairwise-id", "any", "none"])),
  entityCategories: v.optional(lineList),
  validForDays: v.optional(numberBetween(1, 3650)),
});

// What each of the set-up pages is made of, and what it is given.
import type { Html } from "../../web/pages/html.js";
import type { Site } from "../../web/settings/site.js";
import type { Connection } from "../registration.js";
import type { Service } from "../service.js";
import type { IdpSettings } from "../storage/connections.js";
import type { Visit } from "../storage/links.js";
import type { Saml2ConnectionEvent, Saml2SetupPurpose } from "../types.js";

/** One request of a visit. The connection comes from the visit, never from the request. */
export interface Visitor {
  readonly service: Service;
  readonly site: Site;
  readonly visit: Visit;
  readonly connection: Connection;
  /** The app's name, or "the app". */
  readonly app: string;
  /** The path of one of this connection's pages. */
  href(page: string): string;
  report(type: Saml2ConnectionEvent["type"], summary: string): Promise<void>;
}

export interface Form {
  /** A field's text, trimmed. */
  text(name: string): string;
  /** The same for a field of one line, which refuses a control character. */
  line(name: string): string;
  has(name: string): boolean;
  file(name: string): Promise<Uint8Array | undefined>;
}

/** The key of a notice, and the page to show it on if that is another. Or else a page's content, or an answer. */
export type Done = { readonly notice?: string; readonly page?: string } | Html | Response;

export interface Section {
  /** The last segment of its URL. */
  readonly path: string;
  readonly label: string;
  readonly title: string;
  readonly purpose?: Saml2SetupPurpose;
  /** Only the numbered steps have this. */
  isDone?(visitor: Visitor): boolean;
  isOffered?(visitor: Visitor): boolean;
  /** @param form The query, or a form that was refused, so that nothing typed is lost. */
  show(visitor: Visitor, form: Form): Html | Promise<Html>;
  /** By the value of the form's field `do`. */
  readonly actions?: Readonly<Record<string, (visitor: Visitor, form: Form) => Promise<Done>>>;
  /** What the page says after an action. A URL names only the key, so no link can put words on the page. */
  readonly notices?: Readonly<Record<string, string>>;
}

/** Something that the admin can put right. Its message is shown above the form. */
export class Objection extends Error {
  /** `warn` is for what only needs waiting for. */
  readonly tone: "bad" | "warn";
  constructor(message: string, tone: Objection["tone"]) {
    super(message);
    this.tone = tone;
  }
}

export function object(message: string, tone: Objection["tone"] = "bad"): never {
  throw new Objection(message, tone);
}

/** Names the notice to show after a form has been sent. */
export const NOTICE_PARAMETER = "done";

export const CHANGED_MEANWHILE = "Someone changed the settings meanwhile. Check them, and try again.";

/** The settings that the admin is working on. */
export function settingsInHand({ draft, live }: Connection): IdpSettings | null {
  return draft ?? live;
}

export async function saveDraft(
  { service, connection, report }: Visitor,
  draft: IdpSettings | null,
  summary: string,
): Promise<void> {
  if (!(await service.connections.saveDraft(connection.id, settingsInHand(connection), draft)))
    object(CHANGED_MEANWHILE);
  await report("draft_changed", summary);
}

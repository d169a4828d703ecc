// Decides which of a browser's sessions a login joins, and which it replaces. It reads and writes nothing.
import type { BrowserId } from "../idp-session.js";
import type { AdoptedId, BrowserIds, IdCookie } from "./cookies.js";
import { idFromOffer, isSameId, randomId } from "./id.js";

/** What a login saw of the browser when it began. The IdP's POST may show less, or more. */
export interface BrowserAtStart {
  /** The id of the browser's session, if it had one. */
  readonly browser?: BrowserId | undefined;
  readonly offer?: string | undefined;
  /** The user began the login on purpose while signed in, or it is a step-up. */
  readonly replace?: true | undefined;
}

/** Logins that could not see each other's cookies leave several ids. These limits keep the headers small. */
const MAX_IDS = 4;
const MAX_LISTED_SESSIONS = 20;

/**
 * The id for a new session, and every id that the login has had. A sign-out of any of those cancels it.
 *
 * A login that replaces a session keeps its id and takes the next generation. So tabs that replace the same session
 * agree, and a sign-out that saw only the old session ends the new one too.
 */
export function chooseBrowserId(
  user: string,
  start: BrowserAtStart,
  { offer, adopted }: BrowserIds,
): { browser: BrowserId; relatedIds: string[] } {
  const own = adopted.filter((other) => other.user === user);
  const offered = [offer, start.offer].flatMap((text) => (text ? idFromOffer(text, user) : []));
  const relatedIds = [
    ...new Set(
      [start.browser ?? [], own]
        .flat()
        .map(({ id }) => id)
        .concat(offered),
    ),
  ];
  const id = relatedIds[0] ?? randomId();

  const generations = own.filter((other) => other.id === id).map(({ generation }) => generation);
  if (start.browser?.user === user) generations.push(start.browser.generation + Number(start.replace ?? false));
  return { browser: { id, user, generation: Math.max(0, ...generations) }, relatedIds };
}

/** Of the ids that a browser has had, those whose sessions end now that it is signed in under `current`. */
export function replacedIds<Id extends BrowserId>(current: BrowserId, earlier: readonly Id[], replace: boolean): Id[] {
  const others = earlier.filter((other) => !isSameId(other, current));
  const isJoined = ({ id, user, generation }: BrowserId): boolean =>
    user === current.user && (id === current.id ? generation > current.generation : !replace);
  const joined = others.filter(isJoined);
  const distinct = joined.filter((id, index) => joined.findIndex((other) => isSameId(other, id)) === index);
  const kept = distinct.slice(0, MAX_IDS - 1);
  return others.filter((other) => !kept.some((id) => isSameId(id, other)));
}

/** Adds a session to the cookies of its id, which become one. `overflow` names the sessions that no longer fit. */
export function mergeIdCookies(
  added: AdoptedId,
  cookies: readonly IdCookie[],
): { merged: AdoptedId; overflow: string[] } {
  const all = [added, ...cookies];
  // A session's id begins with the time of its login, so this keeps the latest.
  const earlier = cookies.flatMap(({ sessionIds = [] }) => sessionIds).sort((a, b) => (a < b ? 1 : -1));
  const listed = [...new Set([...(added.sessionIds ?? []), ...earlier])];
  const expiresAt = Math.max(...all.map((id) => id.expiresAt));
  const sessionIds = listed.length > 0 ? listed.slice(0, MAX_LISTED_SESSIONS) : undefined;
  return { merged: { ...added, expiresAt, sessionIds }, overflow: listed.slice(MAX_LISTED_SESSIONS) };
}

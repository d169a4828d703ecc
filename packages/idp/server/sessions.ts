// Who is signed in at the development IdP: one session for each user and browser, however often they sign in.
import { newId } from "../../core/message-writing.js";
import type { App } from "./apps.js";
import { remember, type Session, type State } from "./state.js";

/** The session that this login continues, or one that has yet to begin. */
export function sessionFor({ sessions }: State, browser: string, nameId: string): Session {
  const known = [...sessions.values()].find((session) => session.browser === browser && session.nameId === nameId);
  return known ?? { index: newId(), browser, nameId, since: new Date(), apps: new Map() };
}

export function joinSession({ sessions }: State, session: Session, app: App): void {
  session.apps.set(app.entityId, app);
  remember(sessions, session.index, session);
}

/** A session ends when its last app leaves it. */
export function leaveSession({ sessions }: State, index: string, entityId: string): void {
  const apps = sessions.get(index)?.apps;
  apps?.delete(entityId);
  if (apps?.size === 0) sessions.delete(index);
}

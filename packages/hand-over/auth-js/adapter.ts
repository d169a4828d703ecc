// Wraps the app's adapter: it guards linking by address, and ties a database session to its SAML login.
import type { LazyServiceProvider } from "../../web/service-provider.js";
import { requireLinkable } from "../account.js";
import { calls, reportingErrors } from "./call.js";
import { readRecord, saveRecord } from "./records.js";
import type { Adapter } from "./types.js";

/** It is in the token, so a session whose record is lost cannot pass for one that began another way. */
const MARK = "saml2.";

export function wrapAdapter({ resolve }: LazyServiceProvider, theirs: Adapter): Adapter {
  const recordOf = (token: string) => readRecord(resolve().store, token);

  const wrappers: Omit<Adapter, "deleteSession"> = {
    // In a login, Auth.js asks this only for an account that it does not know.
    getUserByEmail: (email) =>
      reportingErrors(async () => {
        const user = await theirs.getUserByEmail(email);
        const login = calls.getStore()?.login;
        if (user && login) requireLinkable(login.account, user, login);
        return user;
      }),

    createSession: (session) =>
      reportingErrors(async () => {
        const call = calls.getStore();
        if (!call?.login) return theirs.createSession(session);
        const { idpSession } = call.login;
        const sessionToken = MARK + session.sessionToken;
        await saveRecord(resolve().store, sessionToken, idpSession);
        const expires = new Date(Math.min(+session.expires, idpSession.expiresAt));
        const created = await theirs.createSession({ ...session, sessionToken, expires });
        // An adapter that makes up a token of its own has made a session that no logout could reach.
        if (created.sessionToken === sessionToken) call.session = { idpSession };
        return created;
      }),

    getSessionAndUser: (token) =>
      reportingErrors(async () => {
        const found = await theirs.getSessionAndUser(token);
        if (!found) return null;
        // The row's token, since a column that ignores case would also match a cookie with the mark in capitals.
        const stored = found.session.sessionToken ?? token;
        const isMarked = stored.startsWith(MARK);
        const idpSession = isMarked ? await recordOf(stored) : undefined;

        const call = calls.getStore();
        if (call?.inspect) {
          if (+found.session.expires > Date.now() && (idpSession || !isMarked)) call.session = { idpSession };
          return null;
        }
        if (!isMarked || (await resolve().sessions.isLive(idpSession))) return found;
        await theirs.deleteSession(stored);
        return null;
      }),

    async updateSession(session) {
      const idpSession = session.sessionToken.startsWith(MARK) && (await recordOf(session.sessionToken));
      if (!idpSession || !session.expires) return theirs.updateSession(session);
      const { issuedAt, expiresAt } = idpSession;
      // Auth.js would extend a short session at every read. One that was cut short when it was made has its last date.
      if (+session.expires - Date.now() >= expiresAt - issuedAt) return null;
      return theirs.updateSession({ ...session, expires: new Date(Math.min(+session.expires, expiresAt)) });
    },
  };
  // Auth.js reports the methods that an adapter lacks, so we add none.
  return { ...theirs, ...Object.fromEntries(Object.entries(wrappers).filter(([name]) => name in theirs)) };
}

// Wraps the app's adapter: it guards linking, and ties a database session to its SAML login.
import type { LazyServiceProvider } from "../../web/service-provider.js";
import { refuseToLink } from "../match.js";
import { endsOtherSession, type Saml2RequireSsoOptions } from "../require-sso.js";
import { calls, reportingErrors } from "./call.js";
import { withLoginOfToken } from "./jwt.js";
import { readRecord, saveRecord } from "./records.js";
import { refuseIfSsoRequired } from "./sign-in.js";
import type { Adapter } from "./types.js";

/** It is in the token, so a session whose record is lost cannot pass for one that began another way. */
const MARK = "saml2.";

export function wrapAdapter(
  { resolve, log }: LazyServiceProvider,
  theirs: Adapter,
  sso: Saml2RequireSsoOptions,
): Adapter {
  const recordOf = (token: string) => readRecord(resolve().store, token);

  const wrappers: Partial<Adapter> = {
    getUser: (id) => withLoginOfToken(id, () => theirs.getUser(id)),

    // An exemption is for a user who exists. It does not let a stranger take the address.
    async createUser(user) {
      if (sso.requireSso && !calls.getStore()?.login)
        await refuseIfSsoRequired(user.email, { requireSso: sso.requireSso });
      return theirs.createUser(user);
    },

    // The signIn callback is not told who is signed in, and so to whom a new account will go.
    async linkAccount(account) {
      if (sso.requireSso && !calls.getStore()?.login)
        await refuseIfSsoRequired((await theirs.getUser(account.userId))?.email, sso);
      return theirs.linkAccount(account);
    },

    // In a login, Auth.js asks this only for an account that it does not know.
    getUserByEmail: (email) =>
      reportingErrors(async () => {
        const user = await theirs.getUserByEmail(email);
        const { login, match } = calls.getStore() ?? {};
        const chosen = match?.type === "link" || match?.type === "move" ? match.user : undefined;
        if (login && user && String(user.id) !== String(chosen?.id))
          refuseToLink("That user appeared during the login. Sign in again.");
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
        const isLive = isMarked
          ? await resolve().sessions.isLive(idpSession)
          : !(await endsOtherSession(found.user?.email, sso, log));
        if (isLive) return found;
        await theirs.deleteSession(stored);
        return null;
      }),

    // Auth.js's own sign-out. The browser's other tabs may have been given sessions too.
    async deleteSession(token) {
      const deleted = await theirs.deleteSession(token);
      const idpSession = token.startsWith(MARK) && (await recordOf(token));
      if (idpSession) await resolve().sessions.signOut(idpSession);
      return deleted;
    },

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

// Makes a Better Auth session that began with SAML last no longer than its login.
import type { AuthContext, BetterAuthOptions } from "better-auth";
import { setShouldSkipSessionRefresh } from "better-auth/api";
import type { Saml2 } from "../../next/create-saml2.js";
import { type Columns, columnsFor, endOf, findRow, idpSessionIn } from "./rows.js";

type Options = NonNullable<BetterAuthOptions["session"]>;
type Hooks = NonNullable<BetterAuthOptions["databaseHooks"]>["session"];

/** The columns for the session that an endpoint is about to create, by the endpoint's context. */
export const pendingColumns = new WeakMap<object, Columns>();

export const sessionHooks: Hooks = {
  create: {
    async before(session, ctx) {
      if (!ctx) return;
      // Turning on a second factor replaces the session with a copy, which lacks the hidden columns. And an admin's
      // impersonation of a user must end with the admin's own login.
      const original = endOf(session) || session.impersonatedBy ? ctx.context.session?.session.token : undefined;
      const copied = original ? idpSessionIn(await findRow(ctx.context, original)) : undefined;
      const columns = copied ? await columnsFor(copied) : pendingColumns.get(ctx);
      if (!columns) return;
      return { data: { ...columns, expiresAt: new Date(Math.min(+session.expiresAt, +columns.saml2ExpiresAt)) } };
    },
  },
  update: {
    // Better Auth works out a session's age from its expiry, so it extends a short one at the first read.
    async before({ expiresAt }, ctx) {
      const end = endOf(ctx?.context.session?.session);
      return end && expiresAt && +expiresAt > end ? { data: { expiresAt: new Date(end) } } : undefined;
    },
  },
};

/** Every way of reading a session ends in `findSession`, whether the token came in a cookie or a header. */
export function checkEveryRead(context: AuthContext, saml2: Pick<Saml2, "isSessionLive"> | undefined): void {
  const { internalAdapter } = context;
  const { findSession } = internalAdapter;

  async function isLive(token: string): Promise<boolean> {
    return !saml2 || saml2.isSessionLive(idpSessionIn(await findRow(context, token)));
  }

  internalAdapter.findSession = async (token) => {
    const found = await findSession(token);
    const end = endOf(found?.session);
    if (!found || !end) return found;
    if (!(Date.now() < end && (await isLive(token)))) {
      await internalAdapter.deleteSession(token);
      return null;
    }
    // There is nothing left to extend, so this saves a write. Outside a request it fails, and nothing would write.
    if (+found.session.expiresAt >= end) await setShouldSkipSessionRefresh(true).catch(() => {});
    return found;
  };
}

/** A cached session outlives its row. One whose version never matches is always read from the database. */
export function bypassCookieCache(cookieCache: Options["cookieCache"]): void {
  if (!cookieCache) return;
  const { version } = cookieCache;
  cookieCache.version = async (session, user) => {
    if (endOf(session)) return crypto.randomUUID();
    return typeof version === "function" ? version(session, user) : version || "1";
  };
}

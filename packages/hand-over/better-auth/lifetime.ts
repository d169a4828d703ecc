// Ties each new session to the SAML login that it comes from, if there is one, and ends it no later than that login.
import type { AuthContext, BetterAuthOptions, GenericEndpointContext, Session } from "better-auth";
import type { Saml2IdpSession } from "../../web/session/idp-session.js";
import { APIError } from "./library.js";
import { wasLoggedOut } from "./logouts.js";
import { columnsFor, deleteRows, endOf, findRow, idpSessionIn } from "./rows.js";

type Hooks = NonNullable<BetterAuthOptions["databaseHooks"]>["session"];

/** The SAML login that is being handed over, by its endpoint's context. */
export const pendingLogins = new WeakMap<object, Saml2IdpSession>();

/** Among a new session's fields, it names the login that the session comes from. No request can send a symbol. */
export const FROM_LOGIN = Symbol("the SAML login of a new session");

/** The login of a request's own session, by that session. */
const ownLogins = new WeakMap<object, Promise<Saml2IdpSession | undefined>>();

/** The contexts of Better Auth's own sign-outs, whose further deletions come through the same hook. */
const signingOut = new WeakSet<object>();

/**
 * @param admitWithoutSaml Throws if this user may have no session that began another way.
 * @param signOut Records a sign-out, for the sessions that deleting this login's rows would miss.
 */
export function sessionHooks(
  admitWithoutSaml: (userId: string) => Promise<void>,
  signOut: (login: Saml2IdpSession) => Promise<void>,
): Hooks {
  return {
    create: {
      // Every session passes here, whichever endpoint or plugin makes it.
      async before(session, ctx) {
        const named: Saml2IdpSession | undefined = Reflect.get(session, FROM_LOGIN);
        const login = named ?? (ctx && (pendingLogins.get(ctx.context) ?? (await inheritedLogin(ctx, session))));
        if (!login) return void (await admitWithoutSaml(session.userId));
        const columns = await columnsFor(login);
        return { data: { ...columns, expiresAt: new Date(Math.min(+session.expiresAt, login.expiresAt)) } };
      },
      async after(row, ctx) {
        const login = idpSessionIn(row);
        // For a login that it is handing over, the route looks for a logout itself.
        if (!login || !ctx || pendingLogins.has(ctx.context) || !(await wasLoggedOut(ctx.context, login))) return;
        await ctx.context.internalAdapter.deleteSession(row.token);
        refuseEndedLogin();
      },
    },
    update: {
      // Better Auth works out a session's age from its expiry, so it extends a short one at the first read.
      async before({ expiresAt }, ctx) {
        const end = endOf(ctx?.context.session?.session);
        return end && expiresAt && +expiresAt > end ? { data: { expiresAt: new Date(end) } } : undefined;
      },
    },
    delete: {
      // A change of password deletes the request's own row before it makes the next, so this is the last chance.
      before: async (_, ctx) => void (ctx && (await ownLogin(ctx.context))),
      async after(row, ctx) {
        const login = idpSessionIn(row);
        if (!login || ctx?.path !== "/sign-out" || signingOut.has(ctx.context)) return;
        signingOut.add(ctx.context);
        // Without `saml2`, nothing else would end the sessions that were made from this one.
        await signOut(login).finally(() => deleteRows(ctx.context, "saml2Id", login.id));
      },
    },
  };
}

/** A session that a signed-in user makes for themselves, or to impersonate someone, comes from their own. */
async function inheritedLogin(
  { context }: GenericEndpointContext,
  session: Session & { readonly impersonatedBy?: unknown },
): Promise<Saml2IdpSession | undefined> {
  const own = context.session?.session;
  const isOwn = String(own?.userId) === String(session.userId) || Boolean(session.impersonatedBy);
  if (!endOf(session) && !(isOwn && endOf(own))) return undefined;
  return (await ownLogin(context)) ?? refuseEndedLogin();
}

async function ownLogin(context: AuthContext): Promise<Saml2IdpSession | undefined> {
  const own = context.session?.session;
  if (!own || !endOf(own)) return undefined;
  const login =
    ownLogins.get(own) ??
    findRow(context, own.token).then((row) => (row && +row.expiresAt > Date.now() ? idpSessionIn(row) : undefined));
  ownLogins.set(own, login);
  return login;
}

export function refuseEndedLogin(): never {
  throw new APIError("UNAUTHORIZED", { code: "SAML_SESSION_ENDED", message: "The SAML session has ended." });
}

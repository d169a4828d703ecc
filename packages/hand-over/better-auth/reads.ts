// Has every read of a session ask whether it may go on, and notices if Better Auth reads one behind our back.
import type { AuthContext, BetterAuthOptions, GenericEndpointContext } from "better-auth";
import { misconfigured } from "../../core/errors/configuration.js";
import type { Saml2 } from "../../next/create-saml2.js";
import { processWide } from "../../web/environment.js";
import { APIError, makeSignature, OLDEST_VERSION, setShouldSkipSessionRefresh } from "./library.js";
import { endOf, findRow, idpSessionIn } from "./rows.js";

type InternalAdapter = AuthContext["internalAdapter"];
type Found = NonNullable<Awaited<ReturnType<InternalAdapter["findSession"]>>>;

/** Whether a session that Better Auth found may be served. */
export type Judge = (found: Found) => Promise<boolean>;

const UNSEEN =
  "cannot see how Better Auth reads sessions, so a session that was ended would go on. Remove the plugin that " +
  `replaces its session reads, or go back to a version that this package was tested with, such as ${OLDEST_VERSION}.`;

const judged = new WeakSet<object>();
/** The tokens of the probes under way. A read takes its token out. */
const probes = processWide("better-auth-probes", () => new Set<string>());

export function createJudge(
  context: Pick<AuthContext, "adapter" | "internalAdapter" | "options">,
  saml2: Pick<Saml2, "isSessionLive"> | undefined,
  needsSso: (email: string) => Promise<boolean>,
): Judge {
  async function adminNeedsSso({ impersonatedBy }: Found["session"]): Promise<boolean> {
    const admin = impersonatedBy && (await context.internalAdapter.findUserById(impersonatedBy));
    return Boolean(admin) && needsSso(admin.email);
  }

  return async ({ session, user }) => {
    const end = endOf(session);
    if (!end) return !(await needsSso(user.email)) && !(await adminNeedsSso(session));
    if (Date.now() >= end) return false;
    if (!saml2 && !context.options.secondaryStorage) return true;
    const row = await findRow(context, session.token);
    // A request that was under way at the logout may have put the session back into secondary storage.
    return saml2 ? saml2.isSessionLive(idpSessionIn(row)) : row !== null && +row.expiresAt > Date.now();
  };
}

/** Every way of reading a session ends in one of these two, whether the token came in a cookie or a header. */
export function judgeEveryRead(internalAdapter: InternalAdapter, judge: Judge): void {
  const { findSession, findSessions } = internalAdapter;

  async function keep(found: Found): Promise<boolean> {
    const isLive = await judge(found);
    if (isLive) judged.add(found.session);
    else await internalAdapter.deleteSession(found.session.token);
    return isLive;
  }

  internalAdapter.findSession = async (token) => {
    const found = probes.delete(token) ? null : await findSession(token);
    if (!found || !(await keep(found))) return null;
    const end = endOf(found.session);
    // There is nothing left to extend, so this saves a write. Outside a request it fails, and nothing would write.
    if (end && +found.session.expiresAt >= end) await setShouldSkipSessionRefresh(true).catch(() => {});
    return found;
  };
  internalAdapter.findSessions = async (...query) => {
    const all = await findSessions(...query);
    const kept = await Promise.all(all.map(keep));
    return all.filter((_, index) => kept[index]);
  };
}

/**
 * A cached session outlives its row, and some endpoints renew the cache from itself. One whose version never matches is
 * always read from the database.
 */
export function bypassCookieCache({ session }: BetterAuthOptions, judge: Judge): void {
  const cookieCache = session?.cookieCache;
  if (!cookieCache) return;
  const { version } = cookieCache;
  cookieCache.version = async (cached, user) => {
    if (endOf(cached) || !(await judge({ session: cached, user }))) return crypto.randomUUID();
    return typeof version === "function" ? version(cached, user) : version || "1";
  };
}

/** Runs after `getSession`, in case it found a SAML session in some other way. */
export async function refuseUnjudgedRead({ context }: GenericEndpointContext, judge: Judge): Promise<void> {
  const found = (context.session ?? Reflect.get(context, "returned")) as Found | null | undefined;
  if (!found || !endOf(found.session) || judged.has(found.session) || (await judge(found))) return;
  context.logger.error(`saml2Plugin() ${UNSEEN}`);
  throw new APIError("INTERNAL_SERVER_ERROR", { message: `saml2Plugin() ${UNSEEN}` });
}

/** Asks for a session that does not exist, and refuses the set-up unless the question reaches us. */
export async function requireJudgedReads(
  { authCookies, secret }: AuthContext,
  getSession: (input: { headers: Headers }) => Promise<unknown>,
  origin: string,
): Promise<void> {
  const token = crypto.randomUUID();
  const value = encodeURIComponent(`${token}.${await makeSignature(token, secret)}`);
  // With a base URL that comes from the request, so does the prefix.
  const name = authCookies.sessionToken.name.replace(/^__Secure-/, "");
  const cookie = `${name}=${value}; __Secure-${name}=${value}`;
  probes.add(token);
  // A hook of the app's may turn away a request that no browser made, which proves nothing.
  const wasAnswered = await getSession({ headers: new Headers({ cookie, host: new URL(origin).host }) }).then(
    () => true,
    () => false,
  );
  if (probes.delete(token) && wasAnswered) misconfigured("saml2Plugin()", UNSEEN);
}

// The part that lives inside Better Auth: its columns, its hooks, and two endpoints that have no URL.
import type { AuthContext, BetterAuthPlugin } from "better-auth";
import type { Saml2 } from "../../next/create-saml2.js";
import { createLog } from "../../web/log.js";
import { IGNORES_STORE } from "../../web/route/hand-over.js";
import { serviceProviderOf } from "../../web/service-provider.js";
import { checkSsoOptions, endsOtherSession, type Saml2RequireSsoOptions } from "../require-sso.js";
import { followApproval, noteApproval } from "./devices.js";
import { createAuthEndpoint, createAuthMiddleware, requireWhatWeImport } from "./library.js";
import { sessionHooks } from "./lifetime.js";
import { noteLogout } from "./logouts.js";
import { bypassCookieCache, createJudge, judgeEveryRead, refuseUnjudgedRead } from "./reads.js";
import { createSsoRules, tellHooksTheOldAddress } from "./require-sso.js";
import { findRow, SCHEMA } from "./rows.js";
import { type Login, signIn } from "./sign-in.js";

/**
 * The Better Auth plugin that `handOverToBetterAuth` needs. It adds four columns to the session table, so run Better
 * Auth's migration afterwards.
 *
 * @param saml2 With it, `saml2.revokeSessions` and the idle timeout reach Better Auth's sessions too.
 * @param options With `requireSso`, SAML is the only way in for the users of some domains.
 *
 * @example
 * export const auth = betterAuth({ ...config, plugins: [saml2Plugin(saml2)] });
 */
export function saml2Plugin(saml2?: Saml2, options: Saml2RequireSsoOptions = {}): { readonly id: "saml2" } {
  requireWhatWeImport();
  checkSsoOptions(options);
  const serviceProvider = saml2 === undefined ? undefined : serviceProviderOf(saml2);
  const log = serviceProvider?.log ?? createLog(undefined);
  const judgeFor = (context: AuthContext) =>
    createJudge(context, saml2, (email) => endsOtherSession(email, options, log));
  const rulesFor = (context: AuthContext) => createSsoRules(options, saml2, () => context.internalAdapter);

  const before = createAuthMiddleware(async (ctx) => {
    if (ctx.path === "/device/approve") noteApproval(ctx.context);
    if (ctx.path === "/device/token") followApproval(ctx.context);
    await rulesFor(ctx.context).refuseEarly(ctx);
  });
  const afterRead = createAuthMiddleware((ctx) => refuseUnjudgedRead(ctx, judgeFor(ctx.context)));

  const plugin = {
    id: "saml2",
    [IGNORES_STORE]: saml2 === undefined,
    schema: SCHEMA,
    init(context) {
      // Better Auth makes both anew after every plugin's `init`. A hook would be too late, since the app's come first.
      whenReplaced(context, "options", (final) => bypassCookieCache(final, judgeFor(context)));
      whenReplaced(context, "internalAdapter", (internalAdapter) => {
        judgeEveryRead(internalAdapter, judgeFor(context));
        tellHooksTheOldAddress(internalAdapter);
      });
      const { databaseHooks, admitWithoutSaml } = rulesFor(context);
      const session = sessionHooks(admitWithoutSaml, async (login) =>
        serviceProvider ? serviceProvider.resolve().sessions.signOut(login) : noteLogout(context, login.id),
      );
      return { options: { databaseHooks: { ...databaseHooks, session } } };
    },
    hooks: {
      before: [{ matcher: () => true, handler: before }],
      after: [{ matcher: ({ path }) => path === "/get-session", handler: afterRead }],
    },
    endpoints: {
      saml2SignIn: createAuthEndpoint.serverOnly(
        { method: "POST", metadata: { $Infer: { body: {} as Login } } },
        (ctx) => signIn(ctx, ctx.body, options),
      ),
      saml2FindRow: createAuthEndpoint.serverOnly({ method: "GET" }, async ({ context, getSignedCookie }) => {
        const token = await getSignedCookie(context.authCookies.sessionToken.name, context.secret);
        return token ? findRow(context, token) : null;
      }),
    },
  } as const satisfies BetterAuthPlugin & { [IGNORES_STORE]: boolean };
  return plugin;
}

/** Each request gets a copy of the context, with this accessor. What a request sets must stay on its own copy. */
function whenReplaced<Name extends keyof AuthContext>(
  context: AuthContext,
  name: Name,
  prepare: (value: AuthContext[Name]) => void,
): void {
  let current = context[name];
  Object.defineProperty(context, name, {
    get: () => current,
    set(value) {
      if (this !== context) return void Object.defineProperty(this, name, { value, writable: true });
      prepare(value);
      current = value;
    },
  });
}

// The part that lives inside Better Auth: its columns, its hooks, and two endpoints that have no URL.
import type { BetterAuthPlugin } from "better-auth";
import { createAuthEndpoint, createAuthMiddleware } from "better-auth/api";
import type { Saml2 } from "../../next/create-saml2.js";
import { IGNORES_STORE } from "../../web/route/hand-over.js";
import { serviceProviderOf } from "../../web/service-provider.js";
import { bypassCookieCache, checkEveryRead, sessionHooks } from "./lifetime.js";
import { findRow, SCHEMA } from "./rows.js";
import { type Login, signIn } from "./sign-in.js";

/**
 * The Better Auth plugin that `handOverToBetterAuth` needs. It adds four columns to the session table, so run Better
 * Auth's migration afterwards.
 *
 * @param saml2 With it, `saml2.revokeSessions` and the idle timeout reach Better Auth's sessions too.
 *
 * @example
 * export const auth = betterAuth({ ...config, plugins: [saml2Plugin(saml2)] });
 */
export function saml2Plugin(saml2?: Saml2): { readonly id: "saml2" } {
  if (saml2 !== undefined) serviceProviderOf(saml2);
  const prepared = new WeakSet<object>();

  // Better Auth makes its internal adapter and its final options only after every plugin's `init`.
  const prepare = createAuthMiddleware(async ({ context }) => {
    if (prepared.has(context.internalAdapter)) return;
    prepared.add(context.internalAdapter);
    checkEveryRead(context, saml2);
    bypassCookieCache(context.options.session?.cookieCache);
  });

  const plugin = {
    id: "saml2",
    [IGNORES_STORE]: saml2 === undefined,
    schema: SCHEMA,
    init: () => ({ options: { databaseHooks: { session: sessionHooks } } }),
    hooks: { before: [{ matcher: ({ context }) => !prepared.has(context.internalAdapter), handler: prepare }] },
    endpoints: {
      saml2SignIn: createAuthEndpoint.serverOnly(
        { method: "POST", metadata: { $Infer: { body: {} as Login } } },
        (ctx) => signIn(ctx, ctx.body),
      ),
      saml2FindRow: createAuthEndpoint.serverOnly({ method: "GET" }, async ({ context, getSignedCookie }) => {
        const token = await getSignedCookie(context.authCookies.sessionToken.name, context.secret);
        return token ? findRow(context, token) : null;
      }),
    },
  } as const satisfies BetterAuthPlugin & { [IGNORES_STORE]: boolean };
  return plugin;
}

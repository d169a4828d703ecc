// Keeps the users of a domain that requires SSO from every other way in. The rules sit where Better Auth writes, so
// they hold for plugins that we have never seen.
import type { AuthContext, BetterAuthOptions, GenericEndpointContext } from "better-auth";
import type { Saml2 } from "../../next/create-saml2.js";
import { isSsoRequired, type Saml2RequireSsoOptions, SSO_REQUIRED } from "../require-sso.js";
import { APIError, getSessionFromCtx } from "./library.js";
import { pendingLogins } from "./lifetime.js";

type InternalAdapter = AuthContext["internalAdapter"];

/** A hook on an update is not told whose row it is, so the user's present address travels with the change. */
const OLD_EMAIL = Symbol("the address before the change");

/** Where a visitor names an address before proving anything. Refusing there only spares them a wrong answer. */
const ASKS_BY_ADDRESS = /^\/sign-(in|up)\/|password-reset$|^\/email-otp\/send-verification-otp$/;

export interface SsoRules {
  admitWithoutSaml(userId: string): Promise<void>;
  readonly databaseHooks: Pick<NonNullable<BetterAuthOptions["databaseHooks"]>, "user" | "account">;
  refuseEarly(ctx: GenericEndpointContext): Promise<void>;
}

/** @param users Gives Better Auth's final adapter, which does not exist yet. */
export function createSsoRules(
  options: Saml2RequireSsoOptions,
  saml2: Pick<Saml2, "loginUrl"> | undefined,
  users: () => Pick<InternalAdapter, "findUserById">,
): SsoRules {
  // An exemption is for a user who exists. It does not let a stranger take the address.
  const forAnyone = { requireSso: options.requireSso };

  async function refuseIfRequired(email: unknown, rule: Saml2RequireSsoOptions): Promise<void> {
    if (typeof email !== "string" || !(await isSsoRequired(email, rule))) return;
    const loginUrl = saml2?.loginUrl({ loginHint: email });
    throw new APIError("FORBIDDEN", { code: SSO_REQUIRED, message: "This address must sign in with SSO.", loginUrl });
  }

  async function admitWithoutSaml(userId: string): Promise<void> {
    await refuseIfRequired((await users().findUserById(userId))?.email, options);
  }

  async function refuseChange(from: unknown, to: unknown): Promise<void> {
    if (from === to) return;
    await refuseIfRequired(from, options);
    await refuseIfRequired(to, forAnyone);
  }

  /** Without an endpoint, the app's own code is writing. */
  const isVisitor = (ctx: GenericEndpointContext | null | undefined): ctx is GenericEndpointContext =>
    Boolean(ctx && !pendingLogins.has(ctx.context));
  /** An admin may add a user ahead of their first login. That gives no session. */
  const isVisitorAdding = (ctx: GenericEndpointContext | null | undefined): boolean =>
    isVisitor(ctx) && ctx.path !== "/admin/create-user";

  return {
    admitWithoutSaml,
    databaseHooks: {
      user: {
        create: {
          before: async ({ email }, ctx) => void (isVisitorAdding(ctx) && (await refuseIfRequired(email, forAnyone))),
        },
        update: {
          async before(change, ctx) {
            if (!isVisitor(ctx) || change.email === undefined) return;
            if (OLD_EMAIL in change) return refuseChange(change[OLD_EMAIL], change.email);
            if (options.requireSso)
              throw new APIError("FORBIDDEN", { message: "requireSso cannot tell whose address this would change." });
          },
        },
      },
      account: {
        create: { before: async ({ userId }, ctx) => void (isVisitorAdding(ctx) && (await admitWithoutSaml(userId))) },
      },
    },
    async refuseEarly(ctx) {
      const { path = "", body } = ctx;
      if (ASKS_BY_ADDRESS.test(path))
        await refuseIfRequired(body?.email, path.includes("sign-up") ? forAnyone : options);
      if (!options.requireSso || typeof body?.newEmail !== "string") return;
      const session = await getSessionFromCtx({ ...ctx, context: { ...ctx.context } }, { disableRefresh: true });
      if (session) await refuseChange(session.user.email, body.newEmail);
    },
  };
}

export function tellHooksTheOldAddress(internalAdapter: InternalAdapter): void {
  const { updateUser, updateUserByEmail } = internalAdapter;
  internalAdapter.updateUser = async (id, change) => {
    if (change.email === undefined) return updateUser(id, change);
    return updateUser(id, { ...change, [OLD_EMAIL]: (await internalAdapter.findUserById(id))?.email });
  };
  internalAdapter.updateUserByEmail = (email, change) =>
    updateUserByEmail(email, change.email === undefined ? change : { ...change, [OLD_EMAIL]: email });
}

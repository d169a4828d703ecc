// A JWT cannot be deleted, so one from a SAML login carries its `idpSession`, and every read asks if that is live.
import { decode as defaultDecode } from "next-auth/jwt";
import { messageOf } from "../../core/errors/text.js";
import type { LazyServiceProvider } from "../../web/service-provider.js";
import { isIdpSession, type Saml2IdpSession } from "../../web/session/idp-session.js";
import { endsOtherSession, type Saml2RequireSsoOptions } from "../require-sso.js";
import { calls } from "./call.js";
import { PROVIDER_ID } from "./provider.js";
import { refuseIfSsoRequired } from "./sign-in.js";
import type { Callbacks, Config, Decode, StoredUser, Token } from "./types.js";

const CLAIM = "saml2IdpSession";

/** One read decodes the token and then runs the callback. Both ask about the same object. */
const verdicts = new WeakMap<object, Promise<boolean>>();

/** The token whose `sub` was read last. */
let lastRead: { readonly sub: unknown; readonly claim: Saml2IdpSession | undefined } | undefined;
/** The login of a signed-in user who is connecting another account, by the user object of that request. */
const connecting = new WeakMap<object, Saml2IdpSession>();

const claimIn = (token: Token | null | undefined) => token?.[CLAIM] as Saml2IdpSession | undefined;

async function hasEnded(serviceProvider: LazyServiceProvider, token: Token | null): Promise<boolean> {
  const claim = claimIn(token);
  if (!claim || calls.getStore()?.inspect) return false;
  const verdict = verdicts.get(claim) ?? serviceProvider.resolve().sessions.isLive(claim);
  verdicts.set(claim, verdict);
  return !(await verdict);
}

export function wrapJwtCallback(
  serviceProvider: LazyServiceProvider,
  { adapter, callbacks }: Pick<Config, "adapter" | "callbacks">,
  isVersion5: () => boolean,
  sso: Saml2RequireSsoOptions,
): Callbacks["jwt"] {
  const theirs = callbacks?.jwt;

  /** The app's `authorize` or `jwt` may have kept no more than the id. */
  async function emailOf({ email, sub }: Token): Promise<unknown> {
    if (email || !sso.requireSso || typeof sub !== "string") return email;
    try {
      return (await adapter?.getUser(sub))?.email;
    } catch (error) {
      serviceProvider.log.sparingly("getUser", `requireSso cannot judge a session, which stays. ${messageOf(error)}`);
      return undefined;
    }
  }

  return async (params) => {
    const call = calls.getStore();
    const login = params.account?.provider === PROVIDER_ID ? call?.login : undefined;
    const idpSession = login?.idpSession ?? claimIn(params.token) ?? (params.user && connecting.get(params.user));
    if (call?.inspect) {
      call.session = { idpSession };
      // The app's callback may spend a refresh token, and the cookie with the new one would go nowhere.
      return params.token;
    }
    if (params.account && !idpSession) await refuseIfSsoRequired(params.user?.email, sso);
    const isOver = idpSession
      ? await hasEnded(serviceProvider, params.token)
      : !params.account && (await endsOtherSession(await emailOf(params.token), sso, serviceProvider.log));
    if (isOver) {
      if (isVersion5()) return null;
      // Given `null`, version 4 still answers this read with the user.
      throw new Error(idpSession ? "The SAML session has ended." : "This user must now sign in with SSO.");
    }

    const token = theirs ? await theirs(params) : params.token;
    if (!token) return token;
    if (call && login) call.session = { idpSession };
    // The app's callback may drop the claim, or copy in one that the browser sent with an update.
    return { ...token, [CLAIM]: idpSession };
  };
}

/** An OAuth sign-in links its account to the token's `sub` and runs no callback first, so an ended token has none. */
export function wrapDecode(serviceProvider: LazyServiceProvider, theirs: Decode = defaultDecode): Decode {
  return async (params) => {
    const token = await theirs(params);
    if (!token) return token;
    if (await hasEnded(serviceProvider, token)) return { ...token, sub: undefined };
    let { sub } = token;
    const claim = claimIn(token);
    return {
      ...token,
      get sub() {
        lastRead = { sub, claim };
        return sub;
      },
      set sub(value) {
        sub = value;
      },
    };
  };
}

/**
 * When a signed-in user connects an account, Auth.js makes a new token from the user alone, and no callback sees the
 * old one. It gets that user with `getUser(token.sub)`, where no other request can run between the read and the call.
 */
export async function withLoginOfToken(
  id: string,
  getUser: () => StoredUser | null | Promise<StoredUser | null>,
): Promise<StoredUser | null> {
  const claim = lastRead?.sub === id ? lastRead.claim : undefined;
  const user = await getUser();
  if (!user || !claim) return user;
  // An adapter may give every request the same object.
  const copy = Object.assign(Object.create(Object.getPrototypeOf(user)), user);
  connecting.set(copy, claim);
  return copy;
}

/** Auth.js's own sign-out only clears the cookie. This stops its copies too, and the tokens of the browser's other tabs. */
export function wrapEvents(serviceProvider: LazyServiceProvider, theirs: Config["events"]): Config["events"] {
  return {
    ...theirs,
    async signOut(message) {
      const claim = claimIn(message.token);
      await Promise.all([
        isIdpSession(claim) && serviceProvider.resolve().sessions.signOut(claim),
        theirs?.signOut?.(message),
      ]);
    },
  };
}

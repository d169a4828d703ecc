// Shows a SAML login to Auth.js as an OAuth provider, so that its adapter, callbacks and events all apply.
import * as nextAuth from "next-auth";
import type { Saml2Authentication } from "../../core/authentication.js";
import { messageOf } from "../../core/errors/text.js";
import type { LazyServiceProvider } from "../../web/service-provider.js";
import { loginPath } from "../../web/settings/login-url.js";
import { calls, type Login } from "./call.js";

/** The `profile` that Auth.js's callbacks get for a SAML login. */
export type Saml2Profile<Details = unknown> = Pick<Saml2Authentication<Details>, keyof Saml2Authentication> & {
  /** The account's id, which is made of the registration's id and the principal's name. */
  readonly sub: string;
  readonly name: string;
  readonly email?: string;
};

export const PROVIDER_ID = "saml2";
/** Auth.js adds it to our login URL, which shows that `signIn("saml2")` led there. */
export const CLIENT_ID = "next-saml2";

/** Auth.js insists on URLs, but never fetches these. */
const NOWHERE = "https://saml2.invalid/";

/** Only version 5 exports this symbol. A bundler would refuse a plain import of it from version 4. */
export const customFetch: symbol | undefined = Reflect.get(nextAuth, "customFetch");

/** @param keyOf Gives the key under which the account is stored, or will be. */
export function createProvider(serviceProvider: LazyServiceProvider, keyOf: (login: Login) => Promise<string>): object {
  return {
    id: PROVIDER_ID,
    name: "SSO",
    type: "oauth",
    clientId: CLIENT_ID,
    clientSecret: "unused",
    // No code passes through the browser, so there is no state to check. A redirect proxy would ask for some.
    checks: ["none"],
    redirectProxyUrl: "",
    // A getter, because a build has no settings.
    get authorization() {
      return { url: loginUrlOf(serviceProvider) };
    },
    // Version 4 takes the tokens from `request`, and version 5 from its fetch.
    token: { url: NOWHERE, request: () => ({ tokens: {} }) },
    ...(customFetch && { [customFetch]: async () => Response.json({ access_token: "unused", token_type: "bearer" }) }),
    userinfo: { url: NOWHERE, request: () => currentProfile(keyOf) },
    profile: ({ sub, name, email }: Saml2Profile) => ({ id: sub, name, email }),
    account: () => ({}),
    // The wrapped adapter then decides for the user that it finds.
    get allowDangerousEmailAccountLinking() {
      return calls.getStore()?.login !== undefined;
    },
  };
}

async function currentProfile(keyOf: (login: Login) => Promise<string>): Promise<Saml2Profile> {
  const login = calls.getStore()?.login;
  if (!login) throw new Error("No SAML login is being handed over. Start one with signIn('saml2').");
  const { displayName, email } = login.account;
  return { ...login.authentication, sub: await keyOf(login), name: displayName, email };
}

/** Auth.js reads this for every request, so a wrong setting of ours must not stop its other providers. */
export function loginUrlOf({ resolve, log }: LazyServiceProvider, loginHint?: string): string {
  try {
    const { origins, paths } = resolve().settings;
    return origins[0] + loginPath(paths, { loginHint });
  } catch (error) {
    log.sparingly("provider", `signIn("saml2") cannot work. ${messageOf(error)}`);
    return NOWHERE;
  }
}

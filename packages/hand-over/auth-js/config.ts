// The part that lives inside Auth.js. No provider takes part in reading a session, so the whole config is wrapped.
import type { Saml2 } from "../../next/create-saml2.js";
import { type LazyServiceProvider, serviceProviderOf } from "../../web/service-provider.js";
import { checkSsoOptions, type Saml2RequireSsoOptions } from "../require-sso.js";
import { wrapAdapter } from "./adapter.js";
import { CALL_BASE_PATH, calls } from "./call.js";
import { wrapDecode, wrapEvents, wrapJwtCallback } from "./jwt.js";
import { createProvider, customFetch } from "./provider.js";
import { findAccountKey, wrapSignIn } from "./sign-in.js";
import type { Config } from "./types.js";

/**
 * Adds the provider `saml2` to a configuration of Auth.js 5 or next-auth 4, and makes its SAML sessions end when the
 * IdP says so. Give the result to `NextAuth` as it is, and on version 4 to `getServerSession` too.
 *
 * @param config The whole configuration, with its adapter and callbacks. On version 5 it may be a function.
 * @param options With `requireSso`, SAML is the only way in for the users of some domains.
 *
 * @example
 * export const { handlers, auth } = NextAuth(withSaml2Provider(saml2, config));
 */
export function withSaml2Provider<AuthConfig extends object>(
  saml2: Saml2,
  config: AuthConfig,
  options: Saml2RequireSsoOptions = {},
): AuthConfig {
  checkSsoOptions(options);
  const serviceProvider = serviceProviderOf(saml2);
  const given = config as Config | ((request: unknown) => Config | Promise<Config>);
  const wrapped =
    typeof given === "function"
      ? async (request: unknown) => wrap(serviceProvider, await given(request), options)
      : wrap(serviceProvider, given, options);
  return wrapped as AuthConfig;
}

function wrap(serviceProvider: LazyServiceProvider, config: Config, sso: Saml2RequireSsoOptions): Config {
  const { adapter, callbacks, session, jwt } = config;
  let { basePath } = config;
  // Version 5 fills in `basePath` before it serves anything.
  const isVersion5 = (): boolean => customFetch !== undefined && basePath !== undefined;

  const wrapped: Config = {
    ...config,
    providers: [...config.providers, createProvider(serviceProvider, (login) => findAccountKey(config, login))],
    adapter: adapter && wrapAdapter(serviceProvider, adapter, sso),
    ...(adapter &&
      session?.strategy === "jwt" && { jwt: { ...jwt, decode: wrapDecode(serviceProvider, jwt?.decode) } }),
    events: wrapEvents(serviceProvider, config.events),
    callbacks: {
      ...callbacks,
      jwt: wrapJwtCallback(serviceProvider, config, isVersion5, sso),
      signIn: wrapSignIn(serviceProvider, config, sso),
    },
  };
  return Object.defineProperty(wrapped, "basePath", {
    enumerable: true,
    // Both versions read it for every request. A copy of this object has lost the getter, and perhaps our wrappers.
    get() {
      const call = calls.getStore();
      if (call) call.config = wrapped;
      return call ? CALL_BASE_PATH : basePath;
    },
    set(value) {
      basePath = value;
    },
  });
}

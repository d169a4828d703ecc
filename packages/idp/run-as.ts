// Runs an app's server code as a given user, in a unit test that has no server, no request and no settings.

import { AsyncLocalStorage } from "node:async_hooks";
import { randomBytes, randomUUID } from "node:crypto";
import * as v from "valibot";
import type { Saml2Authentication } from "../core/authentication.js";
import { readSettings, settings, text, textList } from "../core/settings.js";
import { nextFramework } from "../next/framework.js";
import { forbiddenError, redirectError } from "../next/internals.js";
import { type Interrupts, SIMULATIONS, type Simulation } from "../next/simulation.js";
import { lazyServiceProvider, type ServiceProvider } from "../web/service-provider.js";
import { newIdpSession } from "../web/session/idp-session.js";
import type { Session, Sessions } from "../web/session/sessions.js";
import { attributeSettings } from "./attributes.js";
import { authenticationOf, type SessionCookieOptions } from "./session-cookies.js";

const DEFAULT_BASE_URL = "http://localhost:3000";

const anyText = v.string("must be text.");
const schema = settings({
  name: text,
  attributes: v.optional(attributeSettings),
  relyingPartyRegistrationId: v.optional(text),
  authorities: v.optional(textList),
  details: v.optional(v.unknown()),
  authenticatedAt: v.optional(v.date("must be a Date.")),
  authnContextClassRef: v.optional(text),
  baseUrl: v.optional(anyText),
  secret: v.optional(anyText),
  cookieName: v.optional(anyText),
});

/**
 * Calls `callback` as if `user` were signed in, or no one if it is `null`, and resolves to its result. It needs no
 * `SAML2_*` variables. Calls may overlap or nest, and each keeps its own user.
 *
 * @param user The options of `createSessionCookies`.
 *
 * @example
 * render(await runAs({ name: "ada@example.test", authorities: ["ROLE_ADMIN"] }, () => Page()));
 */
export async function runAs<T>(user: SessionCookieOptions | null, callback: () => T): Promise<Awaited<T>> {
  if (process.env.NEXT_RUNTIME) throw new Error("runAs is for unit tests. It does not work in a running app.");
  if (user !== null) readSettings(schema, user, "runAs");
  if (typeof callback !== "function") throw new TypeError("runAs needs a function to call, such as () => Page().");

  const holder = globalThis as { [SIMULATIONS]?: AsyncLocalStorage<Simulation> };
  holder[SIMULATIONS] ??= new AsyncLocalStorage();
  return await holder[SIMULATIONS].run({ serviceProvider: serviceProviderFor(user), interrupts }, callback);
}

function serviceProviderFor(user: SessionCookieOptions | null): ServiceProvider {
  const baseUrl = user?.baseUrl ?? (process.env.SAML2_BASE_URL ? undefined : DEFAULT_BASE_URL);
  const secret = randomBytes(32).toString("hex");
  const provider = lazyServiceProvider({ baseUrl, session: { secret } }, nextFramework).resolve();
  const sessions = onlySession(user ? Object.freeze(authenticationOf(user)) : undefined);
  return { ...provider, sessions: { ...provider.sessions, ...sessions } };
}

/** No cookie is sealed, because Jest's jsdom has no Web Crypto. */
function onlySession(
  authentication: Saml2Authentication | undefined,
): Pick<Sessions, "read" | "readSummary" | "revoke" | "revokeEveryone"> {
  let session: Session | undefined = authentication && {
    authentication,
    idpSession: newIdpSession(randomUUID(), authentication.principal, Number.POSITIVE_INFINITY, undefined),
    revocationKeys: [],
  };
  return {
    read: async () => session,
    readSummary: async () => session,
    async revokeEveryone(registrationId) {
      if (authentication?.principal.relyingPartyRegistrationId === registrationId) session = undefined;
    },
    async revoke(registrationId, name) {
      const principal = authentication?.principal;
      if (principal?.relyingPartyRegistrationId === registrationId && principal.name === name) session = undefined;
      return String(Date.now());
    },
  };
}

/**
 * Throws what Next.js throws in an app that has the plugin. Its own functions cannot serve: `forbidden` needs a setting
 * that only a build supplies, and tests often mock `next/navigation`.
 */
const interrupts: Interrupts = {
  redirect(url) {
    throw redirectError(url);
  },
  forbidden() {
    throw forbiddenError();
  },
};

// The part that lives in our route, and calls Auth.js.
import { parse } from "cookie";
import { misconfigured } from "../../core/errors/configuration.js";
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import type { HandOverContext, Saml2HandOver } from "../../web/session/hand-over.js";
import { accountOf } from "../account.js";
import type { Saml2HandOverOptions } from "../match.js";
import { expireOtherPieces, isCookie, sessionCookiesIn } from "./cookies.js";
import { type Answer, callAuthJs, type Handlers, type Message } from "./endpoints.js";
import { CLIENT_ID, customFetch, PROVIDER_ID } from "./provider.js";

type Handler = (...args: never[]) => unknown;

/**
 * Makes the route's `handOver`, which turns each SAML login into an Auth.js user and session.
 *
 * @param handlers From `NextAuth(withSaml2Provider(…))`: its `handlers` on version 5, or its result on version 4.
 *
 * @example
 * createSaml2RouteHandler(saml2, { registrations, handOver: handOverToAuthJs(handlers) });
 */
export function handOverToAuthJs(
  handlers: { readonly GET: Handler; readonly POST: Handler } | Handler,
  { linkByEmail, moveUser }: Saml2HandOverOptions = {},
): Saml2HandOver {
  const call = (message: Message): Promise<Answer> => callAuthJs(handlers as Handlers, message);
  const inspect = (context: HandOverContext): Promise<Answer> =>
    call({ ...addressed(context, cookiesOf(context)), action: "session", inspect: true });

  return {
    needsAllowedDomains: true,
    check: ({ origin }) => checkSetUp(handlers as Handlers, origin),
    current: async (context) => (await inspect(context)).session,
    async create(context) {
      const { authentication, registration, returnTo, idpSession } = context;
      const account = await accountOf(authentication.principal, registration);
      // With the browser's cookies, Auth.js would link a new account to whoever is signed in, and keep their session.
      const { origin, headers } = addressed(context, "");
      const { response, config, session } = await call({
        origin,
        headers,
        action: `callback/${PROVIDER_ID}`,
        query: { code: "unused", callbackUrl: returnTo },
        login: { authentication, account, idpSession, linkByEmail, moveUser },
      });

      // A refusal is a redirect like any other.
      const cookies = sessionCookiesIn(config, response);
      const location = response.headers.get("location") ?? returnTo;
      if (!session || cookies.length === 0) refuse("hand_over_refused", { received: describeRefusal(response) });
      return {
        headers: asHeaders([...cookies, ...expireOtherPieces(cookies)]),
        location: location.startsWith(`${origin}/`) ? context.origin + location.slice(origin.length) : location,
      };
    },
    // The route has noted the logout in the store, which every read of a SAML session consults.
    destroy() {},
    async signOut(context) {
      // If our store is down, Auth.js can still delete its session. The failure is reported after that.
      const inspection = inspect(context);
      await inspection.catch(() => {});
      const { response: csrf } = await call({ ...addressed(context, ""), action: "csrf" });
      const { csrfToken } = await csrf.json();
      // Of two cookies with one name, Auth.js reads the first.
      const cookies = [...csrf.headers.getSetCookie().map((cookie) => cookie.split(";")[0]), cookiesOf(context)];
      const message = { ...addressed(context, cookies.join("; ")), action: "signout", form: { csrfToken } };
      const { response, config } = await call(message);
      const { session } = await inspection;
      const cleared = sessionCookiesIn(config, response);
      if (session && cleared.length === 0) throw new Error(`Auth.js did not sign out: ${describeRefusal(response)}.`);
      return { idpSession: session?.idpSession, headers: asHeaders(cleared) };
    },
    // `signIn("saml2")` leaves its `callbackUrl` in a cookie, which the IdP's POST will not carry.
    async returnTo(context) {
      if (new URL(context.request.url).searchParams.get("client_id") !== CLIENT_ID) return undefined;
      const { config } = await call({ ...addressed(context, ""), action: "csrf" });
      return Object.entries(parse(cookiesOf(context))).find(([name]) => isCookie(config, "callbackUrl", name))?.[1];
    },
  };
}

const cookiesOf = ({ request }: HandOverContext): string => request.headers.get("cookie") ?? "";
const asHeaders = (cookies: readonly string[]): HeadersInit => cookies.map((cookie) => ["set-cookie", cookie]);

/** Auth.js names its cookies by the scheme that it sees, which behind a proxy may not be the public one. */
function addressed({ request, origin }: HandOverContext, cookie: string): Pick<Message, "origin" | "headers"> {
  const { host, protocol } = new URL(origin);
  const scheme = /^https?/.exec(request.headers.get("x-forwarded-proto") ?? protocol)?.[0] ?? "https";
  return { origin: `${scheme}://${host}`, headers: new Headers({ host, cookie, "x-forwarded-proto": scheme }) };
}

function describeRefusal({ status, headers }: Response): string {
  return headers.has("location") ? `a redirect to ${quote(headers.get("location"))}` : `status ${status}`;
}

async function checkSetUp(handlers: Handlers | undefined, origin: string): Promise<void> {
  // Version 4's function takes two arguments, and may be mistaken for version 5's by being put in an object.
  if (!handlers || (typeof handlers !== "function" && (!handlers.GET || handlers.GET.length > 1)))
    misconfigured(
      "handOver",
      "needs NextAuth's `handlers` on version 5, or the function that it returns on version 4.",
    );
  // Without it, version 5 would try to fetch the provider's tokens from the network.
  if (typeof handlers !== "function" && !customFetch)
    misconfigured("handOver", "needs next-auth 5.0.0-beta.25 or later, or version 4.");
  const context = { origin, request: new Request(origin) };
  const { response, config } = await callAuthJs(handlers, { ...addressed(context, ""), action: "csrf" });
  if (response.status >= 500) misconfigured("handOver", "found that Auth.js is not set up correctly. See its log.");
  if (!config) {
    misconfigured(
      "handOver",
      "needs NextAuth to be given what withSaml2Provider() returned, and not a copy. Put every option inside that " +
        "call. The IdP's logout could otherwise end no session.",
    );
  }
}

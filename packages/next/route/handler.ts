import { misconfigured } from "../../core/errors/configuration.js";
import { plainText } from "../../web/pages/page.js";
import { problemPage, reportProblem } from "../../web/pages/problem.js";
import { consumeAssertion } from "../../web/route/acs.js";
import { createExchange, type Exchange, finish, notFound } from "../../web/route/exchange.js";
import { loginFailure, logoutFailure, recordFailure } from "../../web/route/failure.js";
import { startLogin } from "../../web/route/login.js";
import { signOut } from "../../web/route/logout.js";
import { serveMetadata } from "../../web/route/metadata.js";
import type { Saml2RouteOptions } from "../../web/route/options.js";
import { type Route, resolveRoute } from "../../web/route/route.js";
import { singleLogout } from "../../web/route/single-logout.js";
import { serviceProviderOf } from "../../web/service-provider.js";
import type { Operation } from "../../web/settings/paths.js";
import type { Saml2 } from "../create-saml2.js";
import { MISSING_FILE } from "../plugin-paths.js";

type RouteHandler = (
  request: Request,
  context: { params: Promise<Record<string, string | string[] | undefined>> },
) => Promise<Response>;

/** Where a handler keeps its service, for `next-saml2 doctor`. */
export const ROUTE = Symbol.for("next-saml2.route");

const OPERATIONS: Record<Operation, (exchange: Exchange) => Promise<Response>> = {
  login: startLogin,
  acs: consumeAssertion,
  metadata: serveMetadata,
  logout: signOut,
  slo: singleLogout,
};

/**
 * Makes the handlers for `app/api/saml2/sso/[registrationId]/route.ts`, which serve every SAML endpoint. The options
 * are checked on the first request.
 *
 * @example
 * export const { GET, POST } = createSaml2RouteHandler(saml2, {
 *   registrations: { okta: { assertingParty: { metadataUrl: process.env.SAML2_IDP_METADATA_URL } } },
 * });
 */
export function createSaml2RouteHandler<Details = unknown>(
  saml2: Saml2<Details>,
  options: Saml2RouteOptions<NoInfer<Details>>,
): { GET: RouteHandler; POST: RouteHandler } {
  const serviceProvider = serviceProviderOf(saml2);
  let starting: Promise<Route> | undefined;
  const service = (): Promise<Route> => {
    starting ??= resolveRoute(serviceProvider, options).catch((error) => {
      starting = undefined;
      throw error;
    });
    return starting;
  };

  const handle: RouteHandler = async (request, context) => {
    let exchange: Exchange;
    try {
      const { registrationId: segment } = (await context?.params) ?? {};
      if (typeof segment !== "string") misconfigured("The route file", "must be in a folder named [registrationId].");
      if (segment === MISSING_FILE) return plainText(404, "Not Found");
      exchange = createExchange(await service(), request, segment);
    } catch (error) {
      return problemPage(reportProblem(serviceProvider.log, "Set-up", error), { title: "Sign-in is unavailable" });
    }
    return finish(await operate(exchange).catch((error) => fail(exchange, error)), exchange.setCookies);
  };
  return { GET: Object.assign(handle, { [ROUTE]: service }), POST: handle };
}

async function operate(exchange: Exchange): Promise<Response> {
  // No registration has such an id, and a URL built from it would lead to a page of the app.
  if (exchange.pathId === "." || exchange.pathId === "..") notFound(exchange.pathId);
  return OPERATIONS[exchange.operation](exchange);
}

async function fail(exchange: Exchange, error: unknown): Promise<Response> {
  const { operation, request } = exchange;
  const problem = await recordFailure(exchange, error);
  if (operation === "metadata") return problemPage(problem, { title: "No metadata here" });
  return operation === "login" || operation === "acs"
    ? loginFailure(exchange, problem, { request })
    : logoutFailure(exchange, problem);
}

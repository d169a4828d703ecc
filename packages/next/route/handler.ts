// The route file's handlers: from Next.js's way of calling them to the web layer's endpoints.
import { misconfigured } from "../../core/errors/configuration.js";
import { serve } from "../../web/endpoints.js";
import { plainText } from "../../web/pages/page.js";
import { problemPage, reportProblem } from "../../web/pages/problem.js";
import type { Saml2RouteOptions } from "../../web/route/options.js";
import { type Route, resolveRoute } from "../../web/route/route.js";
import { serveStatus } from "../../web/screen/status.js";
import { serviceProviderOf } from "../../web/service-provider.js";
import { STATUS_SEGMENT } from "../../web/settings/screen.js";
import type { Saml2 } from "../create-saml2.js";
import { fromSegment, MISSING_FILE } from "../plugin-paths.js";
import { isBackground } from "../router-requests.js";
import { withOriginalQuery } from "./open-next.js";
import { withRedirectingHooks } from "./redirects.js";

type RouteHandler = (
  request: Request,
  context: { params: Promise<Record<string, string | string[] | undefined>> },
) => Promise<Response>;

/** Where a handler keeps its resolved settings, for `next-saml2 doctor`. */
export const ROUTE = Symbol.for("next-saml2.route");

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
  const route = (): Promise<Route> => {
    starting ??= resolveRoute(serviceProvider, options).then(withRedirectingHooks, (error) => {
      starting = undefined;
      throw error;
    });
    return starting;
  };

  const handle: RouteHandler = async (request, context) => {
    try {
      const { registrationId: segment } = (await context?.params) ?? {};
      if (typeof segment !== "string") misconfigured("The route file", "must be in a folder named [registrationId].");
      if (segment === STATUS_SEGMENT) return await serveStatus(serviceProvider.resolve(), withOriginalQuery(request));
      const target = { ...fromSegment(segment), background: isBackground(request.headers) };
      // A URL that we built from such an id would lead to another of our endpoints.
      const idIsSegment = !fromSegment(target.registrationId ?? "").direct;
      if (segment === MISSING_FILE || idIsSegment) return plainText(404, "Not Found");
      return await serve(await route(), withOriginalQuery(request), target);
    } catch (error) {
      const problem = reportProblem(serviceProvider.log, "Set-up", error);
      return problemPage(problem, {}, serviceProvider.lookFor(request.headers));
    }
  };
  return { GET: Object.assign(handle, { [ROUTE]: route }), POST: handle };
}

// The IdP's LogoutRequest over the back channel, with no browser in between.
import { readSoapMessage, SOAP_CONTENT_TYPE, soapFault } from "../../core/bindings/soap.js";
import { hasReason } from "../../core/errors/reasons.js";
import { encodeSoapLogoutResponse } from "../../core/logout/outbound.js";
import { readBody } from "../http/body.js";
import { type Problem, summaryOf } from "../pages/problem.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import type { Target } from "../route/target.js";
import type { Site } from "../settings/site.js";
import { processLogoutRequest } from "./idp-request.js";

const headers = { "content-type": SOAP_CONTENT_TYPE };

export async function overSoap(route: Route, site: Site, request: Request, target: Target): Promise<Response> {
  try {
    const root = readSoapMessage(await readBody(request), "LogoutRequest");
    const result = await processLogoutRequest(route, site, target, { root, overSoap: true });
    if (result.type === "failed") return faultFor(result.problem);
    const status = result.type === "denied" ? result.status : undefined;
    return new Response(encodeSoapLogoutResponse(result.registration, result.id, new Date(), status), { headers });
  } catch (error) {
    return faultFor(await recordFailure(route, "slo", { error, registrationId: target.registrationId }));
  }
}

/** SAML Bindings 3.2.3.3: 403 for an exchange that is refused, 500 for one that failed. */
function faultFor(problem: Problem): Response {
  const refused = problem.status < 500;
  const text = summaryOf(problem);
  // SOAP 1.1, sections 4.2.3 and 6.2.
  if (hasReason(problem.error, "soap_header_not_understood")) {
    return new Response(soapFault("MustUnderstand", text), { status: 500, headers });
  }
  return new Response(soapFault(refused ? "Client" : "Server", text), { status: refused ? 403 : 500, headers });
}

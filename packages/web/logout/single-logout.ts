// The single logout URL: tells the IdP's logout messages and their bindings apart.
import { decodeMessage } from "../../core/bindings/inbound.js";
import { refuse } from "../../core/errors/reasons.js";
import { readParameters } from "../http/body.js";
import { unseal } from "../http/sealed.js";
import { activate, findEntry } from "../route/registration.js";
import type { Route } from "../route/route.js";
import type { Target } from "../route/target.js";
import type { Site } from "../settings/site.js";
import { ANSWER_PARAMETER, endInBrowser, onLogoutRequest, type UnansweredLogout } from "./front-channel.js";
import { onLogoutResponse } from "./idp-response.js";
import { overSoap } from "./soap.js";

export async function singleLogout(route: Route, site: Site, request: Request, target: Target): Promise<Response> {
  const posted = request.method === "POST";
  if (posted && /xml/i.test(request.headers.get("content-type") ?? "")) return overSoap(route, site, request, target);

  const { parameters } = await readParameters(request);
  if (parameters.has("SAMLRequest")) {
    const message = decodeMessage(parameters, "SAMLRequest", posted ? "post" : "redirect");
    return onLogoutRequest(route, site, request, target, message);
  }
  if (parameters.has("SAMLResponse")) return onLogoutResponse(route, site, request, target, parameters);

  const logout = await unseal<UnansweredLogout>(site, "answer", parameters.get(ANSWER_PARAMETER) ?? undefined);
  if (!logout)
    refuse("message_missing", { expected: "SAMLRequest or SAMLResponse", fix: "To sign out, post to the logout URL." });
  const registration = await activate(site, await findEntry(route.registry, logout.registrationId));
  return endInBrowser(route, site, request, registration, logout);
}

// Demands a user in the App Router, where the way to turn one away is to throw.
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import { isOfficeLinkCheck } from "../web/http/requests.js";
import { currentRequest } from "./current-request.js";
import type { Guard, Saml2RequireOptions } from "./guard.js";
import { hasAuthInterrupts, ROUTER_HEADERS } from "./internals.js";
import { isNavigation } from "./router-requests.js";
import { currentSimulation, type Interrupts } from "./simulation.js";

export async function requirePrincipal(
  guard: Guard,
  options: Saml2RequireOptions,
): Promise<Saml2AuthenticatedPrincipal> {
  const request = await currentRequest();
  const verdict = await guard(request, options, "requirePrincipal");
  if (verdict.outcome === "allowed") return verdict.principal;

  const { forbidden, redirect, unauthorized } = currentSimulation()?.interrupts ?? (await nextInterrupts());
  if (verdict.outcome === "forbidden") return forbidden();

  const { headers, isAction } = request;
  // An action's caller can follow a redirect, and a user who is signed in has no other way to step up from one.
  const stepsUp = verdict.outcome === "step-up" && headers.has(ROUTER_HEADERS.action);
  // Office follows the redirect to the login URL, which knows the method and answers as the gate would.
  const canRedirect = !isAction || isNavigation(headers) || stepsUp || isOfficeLinkCheck("GET", headers);
  return !canRedirect && unauthorized ? unauthorized() : redirect(verdict.loginUrl);
}

async function nextInterrupts(): Promise<Interrupts> {
  const { forbidden, notFound, redirect, unauthorized } = await import("next/navigation");
  return hasAuthInterrupts() ? { redirect, forbidden, unauthorized } : { redirect, forbidden: notFound };
}

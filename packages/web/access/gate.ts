// The gate: lets a request through, to the app's own middleware first, or answers it with a refusal.
import { isOfficeLinkCheck, isPreflight, isRead } from "../http/requests.js";
import { blankPage } from "../pages/page.js";
import { reportProblem } from "../pages/problem.js";
import type { LazyServiceProvider } from "../service-provider.js";
import type { Session } from "../session/sessions.js";
import { siteFor } from "../settings/site.js";
import { keptPrivate } from "./caching.js";
import type { Demand, Policy } from "./policy.js";
import { endPreflight, forbidden, formNotSent, redirectToLogin, signInRequired, unavailable } from "./refusals.js";
import { decideAccess, type Saml2Requirement } from "./requirements.js";
import type { Router } from "./router.js";

/** `undefined` lets the request through. */
type Answer = Response | undefined;

/**
 * @param next Runs the app's own middleware for this request. What it throws is the app's to handle.
 * @param handOn Makes an answer that lets the request through and can carry headers, if the caller can take one.
 */
export type Gate = (request: Request, next: () => Promise<Answer>, handOn: () => Answer) => Promise<Answer>;

const isOpen = (demand: Demand | undefined) => typeof demand !== "object";
const isRedirect = (answer: Response): boolean => answer.headers.has("location");

/** @param policy It throws if the app's options are wrong, and then no one is let through. */
export function gateFor({ resolve, lookFor, log }: LazyServiceProvider, policy: Policy, router: Router): Gate {
  function fail({ headers }: Request, error: unknown): Response | Promise<Response> {
    return unavailable(lookFor(headers), reportProblem(log, "The session check", error), router.isNavigation(headers));
  }

  /** Gives the refusal for a list of requirements. However often it is asked, it reads the session once. */
  function checkerFor(request: Request): (requirements: readonly Saml2Requirement[]) => Promise<Answer> {
    let reading: Promise<Session | undefined> | undefined;
    return async (requirements) => {
      try {
        const { settings, sessions } = resolve();
        reading ??= sessions.readSummary(request.headers, !router.isPrefetch(request.headers));
        const access = decideAccess((await reading)?.authentication, requirements);
        if (!access) return undefined;
        const { method, headers } = request;
        const site = siteFor(settings, headers);
        if (access === "forbidden") return forbidden(site, router.isNavigation(headers));
        if (isOfficeLinkCheck(method, headers)) return blankPage();
        if (!router.isNavigation(headers)) return signInRequired();
        if (!isRead(method)) return formNotSent(site, headers, access);
        return redirectToLogin(settings, headers, { ...access, returnTo: router.addressOf(request) });
      } catch (error) {
        return fail(request, error);
      }
    };
  }

  function demandAfter(answer: Answer, request: Request): Demand | undefined {
    const destination = answer && router.rewriteOf(answer, request);
    return destination && policy(destination);
  }

  /** A preflight never has cookies (Fetch, section 4.8), so it can be neither refused nor let through to a handler. */
  function answerPreflight(request: Request, demand: Demand, answer: Answer): Answer {
    if (isOpen(demand) && isOpen(demandAfter(answer, request))) return answer;
    return endPreflight(answer);
  }

  return async (request, next, handOn) => {
    let demand: Demand;
    try {
      demand = policy(router.destinationOf(request));
    } catch (error) {
      return fail(request, error);
    }
    if (demand === "endpoint") return undefined;
    if (demand === "asset") {
      // Middleware that adds a locale to every path would move the scripts away from where they are.
      const answer = await next();
      return answer && (isRedirect(answer) || router.rewriteOf(answer, request)) ? undefined : answer;
    }
    if (isPreflight(request)) return answerPreflight(request, demand, await next());

    const check = checkerFor(request);
    const refusal = isOpen(demand) ? undefined : await check(demand);
    if (refusal) return refusal;
    const answer = await next();
    const rewritten = demandAfter(answer, request);
    if (isOpen(demand) && isOpen(rewritten)) return answer;
    const secondRefusal = isOpen(rewritten) ? undefined : await check(rewritten);
    if (secondRefusal) return secondRefusal;
    const admission = answer ?? handOn();
    return admission && keptPrivate(admission);
  };
}

// A customer's admin tries a connection's draft. The request and the checks are a real login's, but it makes no session
// and ends none, and no hook or event that could make a user hears of it.
import { createAuthenticationProvider } from "../../core/response/provider.js";
import { vouchedNameOf } from "../../core/response/vouched-name.js";
import { readCookies } from "../http/cookies.js";
import { withCookies } from "../http/responses.js";
import { sendThroughBrowser } from "../pages/forms.js";
import { html } from "../pages/html.js";
import { redirectTo, visitorPage } from "../pages/page.js";
import { reportProblem } from "../pages/problem.js";
import type { PendingLogin } from "../pending/pending.js";
import { MAX_RESTARTS } from "../pending/tag.js";
import { connectionsIn, type LoginResult, type TestLogin } from "../registrations/connections.js";
import { createEntry, type RegistrationEntry } from "../registrations/entry.js";
import { withSharedKey } from "../registrations/shared-key.js";
import { activate } from "../route/registration.js";
import type { Route } from "../route/route.js";
import type { Target } from "../route/target.js";
import { PLAIN_LOOK, type Site } from "../settings/site.js";
import { authenticate } from "./authenticate.js";
import { authnRequestFor, issueAuthnRequest } from "./authn-request.js";
import type { AcsMessage } from "./message.js";
import { readLoginQuery } from "./query.js";

/** Made as the registry makes a tenant's, but kept out of its cache, so that a draft's keys serve nothing else. */
function entryOf({ registration }: TestLogin): RegistrationEntry {
  return withSharedKey(createEntry(registration.registrationId, registration, () => {}));
}

function endedPage(site: Site): Promise<Response> {
  const body = html`<p>Go back to the set-up pages, and start the test from there.</p>`;
  return visitorPage({ ...site, words: PLAIN_LOOK.words }, { title: "This test has ended", body, status: 404 });
}

async function finish(
  { log }: Pick<Route, "log">,
  site: Site,
  test: TestLogin,
  result: LoginResult,
): Promise<Response> {
  if ("error" in result) reportProblem(log, `A test sign-in (${test.registration.registrationId})`, result.error, 401);
  return redirectTo(site.origin + (await test.finish(result)));
}

export async function startTestLogin(
  route: Pick<Route, "options" | "log">,
  site: Site,
  request: Request,
  testId: string,
): Promise<Response> {
  const { registrations, authnRequestCustomizer } = route.options;
  const connections = connectionsIn(registrations);
  if (!connections)
    route.log.once("A test sign-in reached a route without connections. To extend them, write { ...connections }.");
  const test = await connections?.findTest(testId, request.headers);
  if (!test) return endedPage(site);
  try {
    const registration = await activate(site, entryOf(test));
    const standard = authnRequestFor(registration, {});
    const authnRequest = (await authnRequestCustomizer?.(standard, { request, registration })) ?? standard;
    // If its cookie is lost, it must not start again as a real login.
    const query = { ...readLoginQuery(new URLSearchParams(), undefined), attempt: MAX_RESTARTS };
    const state = { testId, repeats: 0, returnTo: "/" };
    const issued = await issueAuthnRequest(site, readCookies(request.headers), {
      registration,
      authnRequest,
      query,
      state,
    });
    return withCookies(await sendThroughBrowser(site, "Testing the sign-in", issued.message, 302), issued.cookies);
  } catch (error) {
    return finish(route, site, test, { error });
  }
}

export async function finishTestLogin(
  route: Pick<Route, "registry" | "options" | "log" | "rawStore">,
  site: Site,
  target: Target,
  message: AcsMessage,
  login: PendingLogin & { readonly testId: string },
): Promise<Response> {
  const { options, registry, log, rawStore: store } = route;
  const test = await connectionsIn(options.registrations)?.findTest(login.testId);
  if (!test) return endedPage(site);
  const {
    clockSkewSeconds,
    responseValidator,
    assertionValidator,
    responseElementsDecrypter,
    assertionElementsDecrypter,
  } = options;
  const checks = {
    clockSkewSeconds,
    responseValidator,
    assertionValidator,
    responseElementsDecrypter,
    assertionElementsDecrypter,
  };
  const againstDraft = {
    log,
    registry: { ...registry, byId: async () => entryOf(test) },
    options: { ...options, authenticationConverter: undefined, directory: undefined },
    manager: createAuthenticationProvider({ ...checks, store }),
  };
  const verdict = await authenticate(againstDraft, site, target, message, login);
  if (verdict.type === "authenticated")
    return finish(route, site, test, { principal: verdict.authentication.principal });
  return finish(route, site, test, {
    error: verdict.error,
    principalName: vouchedNameOf(verdict.error, verdict.token),
  });
}

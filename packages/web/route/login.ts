import { refuse } from "../../core/errors/reasons.js";
import { defaultAuthnRequest, encodeAuthnRequest, type Saml2AuthnRequest } from "../../core/login/authn-request.js";
import { normalizeDomain } from "../../core/registration/relying-party.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import { isBackground } from "../../next/router-requests.js";
import { isDevelopment } from "../environment.js";
import { sendThroughBrowser } from "../pages/forms.js";
import { plainText } from "../pages/page.js";
import { pickerPage, switchPage } from "../pages/picker.js";
import type { RegistrationEntry } from "../registrations/registry.js";
import { loginPath, type Saml2LoginOptions } from "../settings/login-url.js";
import { requireKnownHost } from "../settings/urls.js";
import { loginStartTime } from "./epoch.js";
import { activate, type Exchange, landingPath, notFound } from "./exchange.js";
import { checkRepeats, checkRestart } from "./loops.js";
import { newHandle, savePending, toRequestId } from "./pending.js";

/** Marks a login that an unsolicited response led to. */
export const RESTARTED = "restarted";

export async function startLogin(exchange: Exchange): Promise<Response> {
  const { request, settings, options } = exchange;
  // A prefetch would leave a cookie behind and call on the IdP with no click. A router that gets 401 loads the page.
  if (isBackground(request.headers)) return plainText(401, "Open this URL as a page to sign in.");
  if (isDevelopment()) requireKnownHost(settings, request.headers);

  const query = new URL(request.url).searchParams;
  const login = readLoginOptions(exchange, query);
  const entry = await chooseRegistration(exchange, login);
  if (!entry) return showPicker(exchange, login);

  const current = await exchange.sessions.open(request.headers).catch(() => undefined);
  // A link from anywhere can name a tenant whose IdP answers without a prompt, with an account of its choosing.
  const switches = current && current.authentication.principal.relyingPartyRegistrationId !== entry.id;
  if (switches && current.exp > Date.now() && /^(cross|same)-site$/.test(request.headers.get("sec-fetch-site") ?? "")) {
    const href = loginPath(settings.paths, { ...login, registrationId: entry.id });
    return switchPage({ label: entry.label, href }, landingPath(exchange, options.defaultSuccessUrl));
  }

  const registration = await activate(exchange, entry);
  const returnTo = landingPath(exchange, login.returnTo, options.defaultSuccessUrl);
  const repeats = await checkRepeats(exchange, returnTo);
  const restarted = query.has(RESTARTED);
  if (restarted) await checkRestart(exchange, entry.id);

  const standard = authnRequestFor(registration, login);
  const authnRequest = (await options.authnRequestCustomizer?.(standard, { request, registration })) ?? standard;
  const handle = newHandle();
  const id = toRequestId(handle);
  // SAML has no way to ask for a maximum age other than to ask for a new authentication.
  const sent = { ...authnRequest, forceAuthn: authnRequest.forceAuthn || login.maxAgeSeconds !== undefined };
  const message = encodeAuthnRequest(sent, registration, { id, relayState: handle, now: new Date() });

  await savePending(exchange, "login", handle, {
    id,
    registrationId: entry.id,
    returnTo,
    startedAt: await loginStartTime(exchange),
    repeats,
    maxAgeSeconds: login.maxAgeSeconds,
    ...(authnRequest.authnContextClassRefs.length > 0 && { authnContext: authnRequest.authnContextClassRefs }),
    ...(authnRequest.forceAuthn && { forceAuthn: true }),
    ...(login.isPassive && { isPassive: true }),
    ...(restarted && { restarted }),
    ...(current && { replaces: { id: current.id, exp: current.exp, tracked: current.tracked } }),
  });
  await exchange.emit({ type: "login_started", registrationId: entry.id, requestId: id });
  return sendThroughBrowser("Signing in", message, request.method === "POST" ? 303 : 302);
}

function readLoginOptions({ pathId }: Exchange, query: URLSearchParams): Saml2LoginOptions {
  const invalid = (name: string): never => refuse("invalid_login_parameter", { received: `an unusable ${name}` });
  const plain = (name: string, maxLength: number): string[] => {
    const values = query
      .getAll(name)
      .map((value) => value.trim())
      .filter(Boolean);
    return values.join("").length > maxLength || /[\p{Cc}\ufffe\uffff]/u.test(values.join("")) ? invalid(name) : values;
  };
  const [maxAge] = plain("maxAgeSeconds", 20);
  if (maxAge !== undefined && !(Number(maxAge) >= 1 && Number.isFinite(Number(maxAge)))) invalid("maxAgeSeconds");
  return {
    registrationId: pathId ?? plain("registrationId", 1024)[0],
    returnTo: query.get("returnTo") ?? undefined,
    loginHint: plain("loginHint", 320)[0],
    forceAuthn: query.get("forceAuthn") === "true",
    isPassive: query.get("isPassive") === "true",
    authnContext: plain("authnContext", 500),
    maxAgeSeconds: maxAge === undefined ? undefined : Number(maxAge),
  };
}

async function chooseRegistration(
  { registry }: Exchange,
  { registrationId, loginHint }: Saml2LoginOptions,
): Promise<RegistrationEntry | undefined> {
  if (registrationId !== undefined) return (await registry.byId(registrationId)) ?? notFound(registrationId);
  if (registry.listed.length === 1) return registry.listed[0];
  if (registry.listed.length === 0 && !registry.findsByDomain) {
    refuse("registration_not_found", {
      fix: "Put the registration's id in the login URL, or give the repository a `findByEmailDomain`.",
    });
  }
  const domain = normalizeDomain(/^[^@]+@([^@]+)$/.exec(loginHint ?? "")?.[1] ?? "");
  return domain ? registry.byDomain(domain) : undefined;
}

function showPicker({ registry, settings: { paths } }: Exchange, login: Saml2LoginOptions): Promise<Response> {
  const [action = "", query] = loginPath(paths, { ...login, loginHint: undefined }).split("?");
  return pickerPage({
    // A registration that is found by its domains belongs to one customer, whom the others need not see.
    choices: registry.listed
      .filter(({ domains }) => domains.length === 0)
      .map(({ id, label }) => ({ label, href: loginPath(paths, { ...login, registrationId: id }) })),
    byEmail: registry.findsByDomain ? { action, fields: new URLSearchParams(query) } : undefined,
    unknownAddress: login.loginHint,
  });
}

/** Anyone can write the URL, so it may ask for more than the registration does, never for less. */
function authnRequestFor(registration: RelyingPartyRegistration, login: Saml2LoginOptions): Saml2AuthnRequest {
  const standard = defaultAuthnRequest(registration);
  const required = standard.authnContextClassRefs;
  const asked = [login.authnContext ?? []]
    .flat()
    .filter((classRef) => required.length === 0 || required.includes(classRef));
  return {
    ...standard,
    forceAuthn: standard.forceAuthn || Boolean(login.forceAuthn),
    isPassive: standard.isPassive || Boolean(login.isPassive),
    authnContextClassRefs: asked.length > 0 ? asked : required,
    loginHint: login.loginHint,
  };
}

import { keyInfo } from "../../core/signature/sign.js";
import { BINDING, NS } from "../../core/uris.js";
import { element } from "../../core/xml/write.js";
import { PASSWORD_CONTEXT } from "../response.js";
import { fetchApps } from "./apps.js";
import { onAuthnRequest, respond } from "./login.js";
import { onLogoutMessage, startLogout } from "./logout.js";
import { homePage, messagePage } from "./pages.js";
import { onProvisioning } from "./provisioning/route.js";
import { signInPage } from "./sign-in-page.js";
import type { State } from "./state.js";

interface Visit {
  readonly method: string;
  readonly pathname: string;
  readonly parameters: URLSearchParams;
  /** The browser comes from a page of ours, with nothing but redirects in between. */
  readonly fromOurPage: boolean;
  /** The id in the browser's cookie, or a new one. */
  readonly browser: string;
}

export async function route(state: State, visit: Visit): Promise<Response> {
  const { method, pathname, parameters, fromOurPage, browser } = visit;
  const binding = method === "POST" ? "post" : "redirect";
  if (pathname === "/metadata") return metadata(state);
  if (pathname === "/sso") return onAuthnRequest(state, parameters, binding, fromOurPage);
  if (pathname === "/slo") return onLogoutMessage(state, parameters, binding);
  if (pathname === "/respond" && method === "POST") return respond(state, parameters, browser);
  if (pathname === "/logout" && method === "POST") return startLogout(state, parameters);
  if (pathname === "/provisioning") {
    if (method !== "POST") return onProvisioning(state);
    // Any web page could otherwise make us write to the app, or send requests to other servers on this machine.
    if (fromOurPage) return onProvisioning(state, parameters);
    return messagePage("Not from this IdP", "Use the buttons on the IdP's own provisioning page.", 403);
  }
  if (pathname === "/tile")
    return signInPage({
      fields: new URLSearchParams([...parameters, ["authnContext", PASSWORD_CONTEXT]]),
      users: state.users,
    });
  return pathname === "/"
    ? home(state, browser)
    : messagePage("Not found", "The development IdP has no such page.", 404);
}

async function home({ url, apps, sessions, appMetadataUrl }: State, browser: string): Promise<Response> {
  const published = (await fetchApps(appMetadataUrl ?? "")).filter(({ entityId }) => !apps.has(entityId));
  return homePage({
    metadataUrl: `${url}/metadata`,
    apps: [...apps.values(), ...published],
    sessions: [...sessions.values()].reverse(),
    browser,
  });
}

function metadata({ url, entityId, key }: State): Response {
  const services = (name: string, path: string) =>
    [BINDING.redirect, BINDING.post].map((Binding) => element(`md:${name}`, { Binding, Location: url + path }));
  const { xml } = element(
    "md:EntityDescriptor",
    { "xmlns:md": NS.metadata, entityID: entityId },
    element(
      "md:IDPSSODescriptor",
      { protocolSupportEnumeration: NS.protocol, WantAuthnRequestsSigned: false },
      element("md:KeyDescriptor", { use: "signing" }, keyInfo(key.parsed.certificate)),
      services("SingleLogoutService", "/slo"),
      services("SingleSignOnService", "/sso"),
    ),
  );
  return new Response(xml, { headers: { "content-type": "application/xml; charset=utf-8" } });
}

// Turns a set-up link into a visit. Opening the link only shows a form, so a mail scanner spends nothing.
import { withCookies } from "../../web/http/responses.js";
import { html } from "../../web/pages/html.js";
import { redirectTo } from "../../web/pages/page.js";
import type { Site } from "../../web/settings/site.js";
import type { Service } from "../service.js";
import { newSecret, VISIT_SECONDS, type Visit } from "../storage/links.js";
import { LINK_PARAMETER, setupPath, visitCookie } from "../visit.js";
import { privatePage } from "./layout.js";

export function appName({ branding }: Site): string {
  return branding.appName ?? "the app";
}

export function noVisitPage(site: Site, status = 401): Promise<Response> {
  const body = html`<p>All that you saved is kept. To go on, open your set-up link again. If that no longer works, ask the support of ${appName(site)} for a new one.</p>`;
  return privatePage(site, { title: "Your visit has ended", body, status });
}

export function disabledPage(site: Site): Promise<Response> {
  const body = html`<p>No one can sign in through it, and its settings cannot be changed. Ask the support of ${appName(site)}.</p>`;
  return privatePage(site, { title: "This connection is turned off", body, status: 403 });
}

function deadLinkPage(site: Site): Promise<Response> {
  const body = html`<p>A set-up link ends when it expires, when it is withdrawn, and when settings are activated. All that was saved is kept.</p>
<p>Check that you have the whole link, or ask the support of ${appName(site)} for a new one.</p>`;
  return privatePage(site, { title: "This link no longer works", body, status: 404 });
}

/** @param current The visit that the browser already has. */
export async function enter(
  service: Service,
  site: Site,
  method: string,
  secret: string,
  current: Visit | undefined,
): Promise<Response> {
  const link = await service.links.find(secret);
  const connection = link && (await service.connections.byId(link.connectionId));
  if (!link || !connection) return deadLinkPage(site);
  if (connection.disabled) return disabledPage(site);
  const overview = redirectTo(site.origin + setupPath(site, service.options.path, connection.id));
  if (!link.isOpen) return current?.linkId === link.id ? overview : deadLinkPage(site);

  if (method !== "POST") {
    const body = html`<p>Connect the identity provider of <strong>${connection.name}</strong> to ${appName(site)}, so that its people sign in with their work accounts.</p>
<p>You need admin rights at that provider, and a way to add a DNS record. Each step is saved, and no sign-in changes until you have tested and activated your settings.</p>
<form method="post" action="${setupPath(site, service.options.path)}"><input type="hidden" name="${LINK_PARAMETER}" value="${secret}"><button type="submit">Start set-up</button></form>
<footer><small>Treat this link as a password: whoever has it decides who can sign in. A visit lasts ${VISIT_SECONDS / 3600} hours.</small></footer>`;
    return privatePage(site, { title: "Set up single sign-on", body });
  }

  const visitSecret = newSecret();
  if (!(await service.links.startVisit(link.id, visitSecret))) return deadLinkPage(site);
  await service.report({
    type: "link_opened",
    connectionId: connection.id,
    linkId: link.id,
    summary: "A set-up link was opened.",
  });
  return withCookies(overview, [visitCookie(site, visitSecret)]);
}

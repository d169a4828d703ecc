import { hiddenFields } from "../../web/pages/forms.js";
import { type Html, html } from "../../web/pages/html.js";
import { page } from "../../web/pages/page.js";
import type { App } from "./apps.js";
import type { Session } from "./state.js";

export const NOTICE = html`<p><small>For development only: it signs in anyone as anyone.</small></p>`;

/** For our own XML only, which has no comments, CDATA or space between tags. */
function indent(xml: string): string {
  let depth = 0;
  return xml
    .split(/(?<=>)(?=<[^/])|(?<=<\/[^<]*>|\/>)(?=<)/)
    .map((line) => {
      if (line.startsWith("</")) depth--;
      const indented = "  ".repeat(depth) + line;
      if (!/<\/|\/>$/.test(line)) depth++;
      return indented;
    })
    .join("\n");
}

export function xmlPage(xml: string, action: string, fields: Record<string, string>): Promise<Response> {
  const body = html`<form method="post" action="${action}">${hiddenFields(Object.entries(fields))}
<p>This goes to <code>${action}</code>. The line breaks and indents are for reading only.</p><button type="submit">Send it</button></form>
<pre>${indent(xml)}</pre>`;
  return page({ title: "The SAML response", body, wide: true });
}

export interface Home {
  readonly metadataUrl: string;
  readonly apps: readonly App[];
  readonly sessions: readonly Session[];
  /** The one that asks. */
  readonly browser: string;
}

export function homePage({ metadataUrl, apps, sessions, browser }: Home): Promise<Response> {
  const tile = ({ entityId, acsUrl }: App): Html =>
    html`<form method="get" action="/tile">${hiddenFields(Object.entries({ entityId, acsUrl }))}<button class="plain">Open the app<small>${entityId}</small></button></form>`;
  const signOut = ({ index, nameId, since }: Session): Html =>
    html`<button class="plain" name="session" value="${index}">Sign out ${nameId}<small>Signed in at ${since.toLocaleTimeString("en-GB")}</small></button>`;
  const list = (listed: readonly Session[]): Html =>
    html`<form method="post" action="/logout">${listed.map(signOut)}</form>`;
  const own = sessions.filter((session) => session.browser === browser);
  const others = sessions.filter((session) => session.browser !== browser);
  const body = html`<p>Give your app this metadata URL: <a href="${metadataUrl}">${metadataUrl}</a></p>
<h2>Start a login from here</h2>${apps.length > 0 ? apps.map(tile) : html`<p>Apps appear once they have sent someone here.</p>`}
<h2>Start a logout from here</h2>${sessions.length === 0 && html`<p>No one is signed in.</p>`}${own.length > 0 && list(own)}
${others.length > 0 && html`<details${own.length === 0 && html` open`}><summary>In other browsers</summary>${list(others)}</details>`}
<h2>Tell the app who joins and leaves</h2><a class="button plain" href="/provisioning">Provision and deactivate users</a>
<footer>${NOTICE}</footer>`;
  return page({ title: "Development IdP", body });
}

export function messagePage(title: string, text: string, status = 200): Promise<Response> {
  return page({
    title,
    status,
    body: html`<p>${text}</p><a class="button plain" href="/">Go to the IdP's home page</a>`,
  });
}

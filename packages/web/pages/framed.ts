import type { Look } from "../settings/site.js";
import { html } from "./html.js";
import { visitorPage } from "./page.js";

/** For a login in another site's frame, where the browser would not keep the session. */
export function framedPage(look: Look, href: string): Promise<Response> {
  const { words } = look;
  const body = html`<p>${words.framedText}</p>
<a class="button" href="${href}" target="_blank" rel="noopener">${words.openInWindow}</a>`;
  return visitorPage(look, { title: words.framedTitle, body, framed: true, back: false });
}

import { html } from "./html.js";
import { page } from "./page.js";

/** For a login in another site's frame, where the browser would not keep the session. */
export function framedPage(href: string): Promise<Response> {
  const body = html`<p>Your browser does not let you sign in to this app from inside another site.</p>
<a class="button" href="${href}" target="_blank" rel="noopener">Open in a new window</a>`;
  return page({ title: "Open this app in its own window", body, framed: true });
}

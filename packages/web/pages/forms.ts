// The forms that carry a SAML message or a sign-out.
import type { BrowserMessage } from "../../core/bindings/outbound.js";
import { type Paths, publicPath } from "../settings/paths.js";
import { type Html, html } from "./html.js";
import { page, redirectTo } from "./page.js";

/** Fixed, because apps with a content security policy of their own allow it by its hash. */
const SUBMIT_SCRIPT = "document.forms[0].submit()";

export function hiddenFields(fields: Iterable<readonly [string, string]>): Html[] {
  return [...fields].map(([name, value]) => html`<input type="hidden" name="${name}" value="${value}">`);
}

/** A form that submits itself, with a button for when scripts are off or forbidden. */
export function selfSubmittingForm(
  title: string,
  action: string,
  fields: Iterable<readonly [string, string]>,
): Promise<Response> {
  const body = html`<form method="post" action="${action}">${hiddenFields(fields)}
<p>If nothing happens, press the button.</p><button type="submit">Continue</button></form>`;
  // IdPs run logouts in frames.
  return page({ title, body, script: SUBMIT_SCRIPT, framed: true });
}

export async function sendThroughBrowser(
  title: string,
  { url, fields }: BrowserMessage,
  status?: 302 | 303,
): Promise<Response> {
  return fields ? selfSubmittingForm(title, url, Object.entries(fields)) : redirectTo(url, status);
}

export function signOutForm(paths: Paths): Html {
  const action = publicPath(paths, paths.logoutUrl);
  return html`<form method="post" action="${action}"><button type="submit">Sign out</button></form>`;
}

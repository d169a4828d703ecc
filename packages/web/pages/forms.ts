// The forms that carry a SAML message or a sign-out.
import type { BrowserMessage } from "../../core/bindings/outbound.js";
import { type Paths, publicPath } from "../settings/paths.js";
import { type Look, PLAIN_LOOK } from "../settings/site.js";
import { type Html, html } from "./html.js";
import { page, redirectTo, visitorPage } from "./page.js";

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
  look?: Look,
): Promise<Response> {
  const { words } = look ?? PLAIN_LOOK;
  const body = html`<form method="post" action="${action}">${hiddenFields(fields)}
<p>${words.pressToContinue}</p><button type="submit">${words.continue}</button></form>`;
  // IdPs run logouts in frames.
  const content = { title, body, script: SUBMIT_SCRIPT, framed: true };
  return look ? visitorPage(look, content) : page(content);
}

export async function sendThroughBrowser(
  look: Look,
  title: string,
  { url, fields }: BrowserMessage,
  status?: 302 | 303,
): Promise<Response> {
  return fields ? selfSubmittingForm(title, url, Object.entries(fields), look) : redirectTo(url, status);
}

export function signOutForm(paths: Paths, label: string, returnTo?: string): Html {
  const action = publicPath(paths, paths.logoutUrl);
  const fields = hiddenFields(returnTo ? [["returnTo", returnTo]] : []);
  return html`<form method="post" action="${action}">${fields}<button type="submit">${label}</button></form>`;
}

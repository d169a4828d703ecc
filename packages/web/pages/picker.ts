// The pages on which a user chooses where to sign in.

import type { Look } from "../settings/site.js";
import { hiddenFields } from "./forms.js";
import { html } from "./html.js";
import { visitorPage } from "./page.js";

interface Picker {
  readonly choices: readonly { readonly label: string; readonly href: string }[];
  /** The form that finds the IdP from an address, with the login's other parameters. */
  readonly byEmail: { readonly action: string; readonly fields: URLSearchParams } | undefined;
  /** An address for whose domain there is no IdP. */
  readonly unknownAddress: string | undefined;
}

export function pickerPage(look: Look, { choices, byEmail, unknownAddress }: Picker): Promise<Response> {
  const { words } = look;
  const invalid = unknownAddress !== undefined;
  const form =
    byEmail &&
    html`<form method="get" action="${byEmail.action}">${hiddenFields(byEmail.fields)}
<label for="email">${words.emailLabel}</label>
<input id="email" name="loginHint" type="email" autocomplete="email" required value="${unknownAddress}"${invalid && html` aria-invalid="true" aria-describedby="unknown"`}>
${invalid && html`<p id="unknown" class="failed">${words.unknownEmail}</p>`}
<button type="submit">${words.continue}</button></form>`;
  const links = choices.map(({ label, href }) => html`<li><a class="button plain" href="${href}">${label}</a></li>`);
  const list = links.length > 0 && html`<p>${form ? words.orChoose : words.choose}</p><ul>${links}</ul>`;
  return visitorPage(look, { title: words.signIn, body: html`${form}${list}` });
}

/** Asks before a link from another site replaces the session with one from another IdP. */
export function switchPage(look: Look, { label, href }: Picker["choices"][number], home: string): Promise<Response> {
  const { words } = look;
  const named = (text: string): string => text.replaceAll("{idp}", () => label);
  const body = html`<p>${named(words.switchText)}</p>
<a class="button" href="${home}">${words.keepAccount}</a><a class="button plain" href="${href}">${named(words.signInThrough)}</a>`;
  return visitorPage(look, { title: words.switchTitle, body, back: false });
}

// The pages on which a user chooses where to sign in.
import { hiddenFields } from "./forms.js";
import { html } from "./html.js";
import { page } from "./page.js";

interface Picker {
  readonly choices: readonly { readonly label: string; readonly href: string }[];
  /** The form that finds the IdP from an address, with the login's other parameters. */
  readonly byEmail: { readonly action: string; readonly fields: URLSearchParams } | undefined;
  /** An address for whose domain there is no IdP. */
  readonly unknownAddress: string | undefined;
}

export function pickerPage({ choices, byEmail, unknownAddress }: Picker): Promise<Response> {
  const invalid = unknownAddress !== undefined;
  const form =
    byEmail &&
    html`<form method="get" action="${byEmail.action}">${hiddenFields(byEmail.fields)}
<label for="email">Work e-mail address</label>
<input id="email" name="loginHint" type="email" autocomplete="email" required value="${unknownAddress}"${invalid && html` aria-invalid="true" aria-describedby="unknown"`}>
${invalid && html`<p id="unknown" class="failed">Single sign-on is not set up for this address.</p>`}
<button type="submit">Continue</button></form>`;
  const links = choices.map(({ label, href }) => html`<li><a class="button plain" href="${href}">${label}</a></li>`);
  const list = links.length > 0 && html`<p>${form ? "Or choose" : "Choose"} where you sign in.</p><ul>${links}</ul>`;
  return page({ title: "Sign in", body: html`${form}${list}` });
}

/** Asks before a link from another site replaces the session with one from another IdP. */
export function switchPage({ label, href }: Picker["choices"][number], home: string): Promise<Response> {
  const body = html`<p>You are already signed in. Another site has asked to sign you in through ${label} instead.</p>
<a class="button" href="${home}">Keep my current account</a><a class="button plain" href="${href}">Sign in through ${label}</a>`;
  return page({ title: "Switch accounts?", body });
}

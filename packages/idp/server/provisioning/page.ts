// The page on which you connect the app's directory, and provision and deactivate users.
import { hiddenFields } from "../../../web/pages/forms.js";
import { type Html, html } from "../../../web/pages/html.js";
import { page } from "../../../web/pages/page.js";
import { NOTICE } from "../pages.js";
import type { DevelopmentUser } from "../users.js";
import { type Account, groupsOf } from "./changes.js";

const STYLE = `
.user{margin-top:1rem;padding-top:1rem;border-top:1px solid var(--line)}
.user h2{margin:0}
.user p{margin:.15rem 0 0}
.user div{display:flex;flex-wrap:wrap;gap:0 .5rem}
.user button{width:auto;margin-top:.5rem;padding:.35rem .75rem;font-size:.875rem}
`;

export interface Row {
  readonly user: DevelopmentUser;
  readonly account: Account | undefined;
}

export interface ProvisioningPage {
  /** The SCIM URL in use, or the one that was typed. The token is never shown. */
  readonly url: string;
  /** Absent unless the app has answered. */
  readonly rows: readonly Row[] | undefined;
  readonly done?: string | undefined;
  readonly problem?: string | undefined;
}

function userForm({ user, account }: Row): Html {
  const button = (name: string, value: string, label: string): Html =>
    html`<button class="plain" name="${name}" value="${value}" aria-label="${label}: ${user.nameId}">${label}</button>`;
  const held = new Set(account?.groups?.flatMap(({ display }) => display ?? []));
  const isActive = account?.active !== false;
  const status = account
    ? html`<span class="${isActive ? "passed" : "failed"}">${isActive ? "Active" : "Deactivated"}</span>${held.size > 0 && ` · ${[...held].join(", ")}`}`
    : html`<span class="skipped">Not in the app</span>`;
  const buttons = account
    ? [
        isActive ? button("action", "deactivate", "Deactivate") : button("action", "reactivate", "Reactivate"),
        button("action", "delete", "Delete"),
        ...[...new Set([...groupsOf(user), ...held])].map((group) =>
          held.has(group) ? button("leave", group, `Remove from ${group}`) : button("join", group, `Add to ${group}`),
        ),
      ]
    : button("action", "provision", "Provision");
  return html`<form class="user" method="post" action="/provisioning">${hiddenFields([["nameId", user.nameId]])}
<h2>${user.nameId}</h2><p>${status}</p><div>${buttons}</div></form>`;
}

export function provisioningPage({ url, rows, done, problem }: ProvisioningPage): Promise<Response> {
  const connect = html`<form method="post" action="/provisioning">
<label for="url">SCIM URL</label><input id="url" name="url" value="${url}" placeholder="http://localhost:3000/api/saml2/scim" required spellcheck="false">
<label for="token">Token</label><input id="token" name="token" required autocomplete="off" spellcheck="false">
<button name="action" value="connect">Connect</button></form>`;
  const content = rows
    ? html`<p>Each button tells the app at once, as an IdP would when someone joins or leaves.</p>
${rows.some(({ account }) => !account) && html`<form method="post" action="/provisioning"><button name="action" value="everyone">Provision everyone</button></form>`}
${rows.map(userForm)}<details><summary>Use another URL or token</summary>${connect}</details>`
    : html`<p>An IdP tells an app over SCIM who has joined and who has left. Paste the URL and the token that the app's set-up pages show, or that <code>directory.createToken()</code> returns.</p>${connect}`;
  const body = html`${problem && html`<p class="failed" role="alert">${problem}</p>`}${done && html`<p class="passed" role="status">${done}</p>`}
${content}
<footer>${rows && html`<small>The app is <code>${url}</code></small>`}<p><a href="/">Go to the IdP's home page</a></p>${NOTICE}</footer>`;
  return page({ title: "Provisioning", body, style: STYLE, status: problem ? 400 : 200 });
}

import { hiddenFields } from "../../web/pages/forms.js";
import { type Html, html } from "../../web/pages/html.js";
import { page } from "../../web/pages/page.js";
import { PASSWORD_CONTEXT } from "../response.js";
import type { App } from "./apps.js";
import { BEHAVIOURS } from "./behaviours.js";
import { type DevelopmentUser, toLines } from "./users.js";

const NOTICE = html`<p><small>For development only: it signs in anyone as anyone.</small></p>`;

export interface SignInForm {
  /** What the form must carry from the app's request. */
  readonly fields: URLSearchParams;
  readonly users: readonly DevelopmentUser[];
  /** What is wrong with the attributes in `fields`, which are then shown again as they were typed. */
  readonly mistake?: string;
}

export function signInPage({ fields, users, mistake }: SignInForm): Promise<Response> {
  const carried = [...fields].filter(([name]) => ["entityId", "acsUrl", "requestId", "RelayState"].includes(name));
  const editing = users[Number(fields.get("edit") ?? 0)];
  const [nameId, attributes] = mistake
    ? [fields.get("nameId"), fields.get("attributes")]
    : [editing?.nameId, editing && toLines(editing)];
  const nameOf = ({ attributes, nameId }: DevelopmentUser): string =>
    [attributes.displayName ?? nameId].flat().join(" ");
  const groupsOf = ({ attributes }: DevelopmentUser): string => [attributes.groups ?? []].flat().join(", ");
  const choice = (name: string, label: string, options: (readonly [string, string])[]): Html =>
    html`<label for="${name}">${label}</label><select id="${name}" name="${name}">${options.map(
      ([value, text]) =>
        html`<option value="${value}"${fields.get(name) === value && html` selected`}>${text}</option>`,
    )}</select>`;

  const context = fields.get("authnContext");
  // Enter in a field presses the form's first button, hence the hidden one.
  const body = html`<p>Who do you want to be?</p>
${context && context !== PASSWORD_CONTEXT && html`<p><small>The response will report the authentication context <code>${context}</code>.</small></p>`}
<form method="post" action="/respond">${hiddenFields(carried)}<button hidden name="user" value="edited"></button>
${users.map((user, index) => html`<button class="plain" name="user" value="${index}">${nameOf(user)}<small>${user.nameId}${groupsOf(user) && ` · ${groupsOf(user)}`}</small></button>`)}
<details${(fields.has("edit") || mistake) && html` open`}><summary>Edit a user</summary>
${users.map((user, index) => user !== editing && html`<button class="plain" name="edit" value="${index}">Start from ${user.nameId}</button>`)}
<label for="nameId">NameID</label><input id="nameId" name="nameId" value="${nameId}">
<label for="attributes">Attributes, one "name = value" a line</label>
<textarea id="attributes" name="attributes" rows="7" spellcheck="false"${mistake && html` aria-invalid="true" aria-describedby="mistake"`}>${attributes}</textarea>
${mistake && html`<p id="mistake" class="failed">${mistake}</p>`}
<button name="user" value="edited">Sign in as this user</button></details>
<details><summary>Change the response</summary><small>Set these, then choose a user above.</small>
${choice(
  "behaviour",
  "Response",
  [...BEHAVIOURS].map(([value, { label }]) => [value, label]),
)}
${choice("encryption", "Assertion", [
  ["", "Not encrypted"],
  ["aes-256-gcm", "Encrypted with AES-GCM"],
  ["aes-256-cbc", "Encrypted with AES-CBC"],
])}
<label for="authnContext">Authentication context</label><input id="authnContext" name="authnContext" value="${context}">
${choice("show", "Sending", [
  ["", "Send it at once"],
  ["xml", "Show the XML first"],
])}
</details></form>
<footer><small>The app is <code>${fields.get("entityId")}</code></small>${NOTICE}</footer>`;
  return page({ title: "Development IdP", body, status: mistake ? 400 : 200 });
}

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
  readonly sessions: readonly { readonly index: string; readonly nameId: string; readonly since: Date }[];
}

export function homePage({ metadataUrl, apps, sessions }: Home): Promise<Response> {
  const tile = ({ entityId, acsUrl }: App): Html =>
    html`<form method="get" action="/tile">${hiddenFields(Object.entries({ entityId, acsUrl }))}<button class="plain">Open the app<small>${entityId}</small></button></form>`;
  const signOut = ({ index, nameId, since }: Home["sessions"][number]): Html =>
    html`<button class="plain" name="session" value="${index}">Sign out ${nameId}<small>Signed in at ${since.toLocaleTimeString("en-GB")}</small></button>`;
  const body = html`<p>Give your app this metadata URL: <a href="${metadataUrl}">${metadataUrl}</a></p>
<h2>Start a login from here</h2>${apps.length > 0 ? apps.map(tile) : html`<p>Apps appear once they have sent someone here.</p>`}
<h2>Start a logout from here</h2>${
    sessions.length > 0
      ? html`<form method="post" action="/logout">${sessions.map(signOut)}</form>`
      : html`<p>No one is signed in.</p>`
  }${NOTICE}`;
  return page({ title: "Development IdP", body });
}

export function messagePage(title: string, text: string, status = 200): Promise<Response> {
  return page({
    title,
    status,
    body: html`<p>${text}</p><a class="button plain" href="/">Go to the IdP's home page</a>`,
  });
}

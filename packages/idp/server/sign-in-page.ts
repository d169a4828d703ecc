// The page on which you choose a user, and how the IdP should answer.
import { hiddenFields } from "../../web/pages/forms.js";
import { type Html, html } from "../../web/pages/html.js";
import { page } from "../../web/pages/page.js";
import { PASSWORD_CONTEXT } from "../response.js";
import { BEHAVIOURS } from "./behaviours.js";
import { NOTICE } from "./pages.js";
import { type DevelopmentUser, toLines } from "./users.js";

const CARRIED = ["entityId", "acsUrl", "requestId", "RelayState", "demanded"];

export interface SignInForm {
  /** What the form must carry from the app's request. */
  readonly fields: URLSearchParams;
  readonly users: readonly DevelopmentUser[];
  /** What is wrong with the attributes in `fields`, which are then shown again as they were typed. */
  readonly mistake?: string;
}

export function signInPage({ fields, users, mistake }: SignInForm): Promise<Response> {
  const carried = [...fields].filter(([name]) => CARRIED.includes(name));
  const isAgain = Boolean(mistake) || fields.has("enter");
  const editing = isAgain
    ? users.find((user) => user.nameId === fields.get("nameId"))
    : users[Number(fields.get("edit") ?? 0)];
  const [nameId, attributes] = isAgain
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
  const body = html`${mistake && html`<p id="mistake" class="failed" role="alert">${mistake} <a href="#attributes">Go to the attributes</a></p>`}
<p>${fields.has("enter") && !mistake && "Your changes are kept. "}Who do you want to be?</p>
${context && context !== PASSWORD_CONTEXT && html`<p><small>The response will report the authentication context <code>${context}</code>.</small></p>`}
<form method="post" action="/respond">${hiddenFields(carried)}<button hidden name="enter" value="1"></button>
${users.map((user, index) => html`<button class="plain" name="user" value="${index}">${nameOf(user)}<small>${user.nameId}${groupsOf(user) && ` · ${groupsOf(user)}`}</small></button>`)}
<details${(fields.has("edit") || mistake) && html` open`}><summary>Edit a user</summary>
${users.map((user, index) => user !== editing && html`<button class="plain" name="edit" value="${index}">Start from ${user.nameId}</button>`)}
<label for="nameId">NameID</label><input id="nameId" name="nameId" value="${nameId}">
<label for="attributes">Attributes, one "name = value" a line</label>
<textarea id="attributes" name="attributes" rows="7" spellcheck="false"${mistake && html` aria-invalid="true" aria-describedby="mistake"`}>${attributes}</textarea>
<button name="user" value="edited">Sign in as this user</button></details>
<details${fields.has("enter") && html` open`}><summary>Change the response</summary><small>Set these, then choose a user above.</small>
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

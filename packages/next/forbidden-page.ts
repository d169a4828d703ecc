// The page for a user who is signed in but lacks an authority.
import { signOutForm } from "../web/pages/forms.js";
import { html } from "../web/pages/html.js";
import { page } from "../web/pages/page.js";
import { type Paths, publicPath } from "../web/settings/paths.js";

export function forbiddenPage(paths: Paths): Promise<Response> {
  return page({
    title: "You do not have access",
    status: 403,
    body: html`<p>You are signed in, but your account may not open this page.</p>
${signOutForm(publicPath(paths, paths.logoutUrl))}<a class="button plain" href="${paths.basePath || "/"}">Go to the home page</a>`,
  });
}

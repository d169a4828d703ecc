// Makes SSO the only way in for the customer's domains, once a real login has shown that it works.
import { html } from "../../../web/pages/html.js";
import { loginPath } from "../../../web/settings/login-url.js";
import type { Connection } from "../../registration.js";
import { provedDomains } from "../../storage/connections.js";
import { actions, badge, button, card, chips, copyable, facts, form, note } from "../parts.js";
import { object, type Section } from "../section.js";

function noLoginYet({ live }: Connection): string {
  const first = live ? "First sign in once with the sign-in link" : "First activate your settings and sign in once";
  return `${first}, so that this cannot lock you out. A test does not count.`;
}

export const requireSso: Section = {
  path: "require-sso",
  label: "Require SSO",
  title: "Require single sign-on",
  purpose: "sso",
  show({ connection, site, app }) {
    const { id, live, hasSignedIn } = connection;
    const covered = facts([
      ["Domains", chips(provedDomains(connection), "None proved")],
      live !== null &&
        !hasSignedIn && [
          "Sign-in link",
          copyable(site.origin + loginPath(site.paths, { registrationId: id }), "the sign-in link"),
        ],
    ]);
    const change = connection.requireSso
      ? form("allow", actions(button("Stop requiring it", "plain danger")))
      : hasSignedIn
        ? form("require", actions(button("Require single sign-on")))
        : note("neutral", noLoginYet(connection));
    return html`<p>People with an address in your domains can then reach ${app} only through your IdP, and not by a password. If your IdP ever breaks, ask the support of ${app} for a new set-up link, which needs no sign-in.</p>
${card("Sign-in for your domains", html`${covered}${change}`, connection.requireSso ? badge("good", "Required") : badge("neutral", "Not required"))}`;
  },
  actions: {
    async require({ service, connection, report }) {
      if (!(await service.connections.requireSso(connection.id, true))) object(noLoginYet(connection));
      await report("sso_requirement_changed", "Single sign-on is now required.");
      return { notice: "required" };
    },
    async allow({ service, connection, report }) {
      if (!(await service.connections.requireSso(connection.id, false))) object("This connection is turned off.");
      await report("sso_requirement_changed", "Single sign-on is no longer required.");
      return { notice: "allowed" };
    },
  },
  notices: { required: "Single sign-on is now required.", allowed: "Other ways to sign in are allowed again." },
};

// Step 2: the admin chooses their IdP, and gets its steps with our values.
import { type Html, html } from "../../../web/pages/html.js";
import { loginPath } from "../../../web/settings/login-url.js";
import { ID, publicPath } from "../../../web/settings/paths.js";
import { makeKey, ourSideOf } from "../../registration.js";
import { GUIDES, guideFor, stepList } from "../guides.js";
import { actions, button, card, checkbox, copyable, facts, form, linkButton } from "../parts.js";
import { object, type Section, type Visitor } from "../section.js";

const CERTIFICATE_FILE = "certificate";

export const provider: Section = {
  path: "provider",
  label: "Identity provider",
  title: "Add the app at your identity provider",
  purpose: "sso",
  isDone: ({ connection }) => Boolean(connection.preferences.vendor ?? connection.draft ?? connection.live),
  async show(visitor) {
    const { connection, site, href } = visitor;
    const { vendor } = connection.preferences;
    const choices = Object.entries(GUIDES).map(
      ([key, { name }]) =>
        html`<button type="submit" class="plain" name="vendor" value="${key}" aria-pressed="${String(key === vendor)}">${name}</button>`,
    );
    const choose = html`<p>Your identity provider (IdP) is where your people sign in for work.</p>
${card("Which one do you use?", form("choose", html`<div class="choices">${choices}</div>`))}`;
    const guide = guideFor(vendor);
    if (!guide) return choose;

    const ours = await ourSideOf(site, connection);
    const values = {
      acs: ours.assertionConsumerServiceLocation,
      entityId: ours.entityId,
      metadata: site.origin + publicPath(site.paths, `/saml2/service-provider-metadata/${ID}`, connection.id),
      login: site.origin + loginPath(site.paths, { registrationId: connection.id }),
    };
    return html`${choose}${card(vendor === "other" ? "At your IdP" : `In ${guide.name}`, stepList(guide.steps, values))}
${extras(visitor, ours.singleLogoutServiceLocation)}${actions(linkButton(href("metadata"), "Continue"))}`;
  },
  actions: {
    async choose({ service, connection, report }, given) {
      const vendor = given.text("vendor");
      const guide = guideFor(vendor) ?? object("Choose one of the providers.");
      if (guide.needsKey) await makeKey(service, connection);
      await service.connections.setPreferences(connection.id, { vendor });
      await report("preferences_changed", `${guide.name} was chosen as the identity provider.`);
      return {};
    },
    async extras({ service, connection, report }, given) {
      const chosen = { encryption: given.has("encryption"), singleLogout: given.has("singleLogout") };
      if (chosen.encryption || chosen.singleLogout) await makeKey(service, connection);
      await service.connections.setPreferences(connection.id, chosen);
      const state = (on: boolean): string => (on ? "on" : "off");
      await report(
        "preferences_changed",
        `Encryption is ${state(chosen.encryption)}, and single logout is ${state(chosen.singleLogout)}.`,
      );
      return { notice: "saved" };
    },
    async [CERTIFICATE_FILE]({ connection }) {
      const { certificate } = connection.key ?? object("Turn on encryption or single logout first.");
      const headers = {
        "cache-control": "private, no-store",
        "content-type": "application/x-pem-file",
        "content-disposition": `attachment; filename="${connection.id}.cer"`,
      };
      return new Response(certificate, { headers });
    },
  },
  notices: {
    saved:
      "Saved. If your IdP has already read our metadata, have it read that again. Otherwise give it the certificate below.",
  },
};

function extras({ connection }: Visitor, logoutUrl: string): Html {
  const { key, preferences, appOptions } = connection;
  const { encryption = false, singleLogout = false } = preferences;
  const choices = html`${checkbox("encryption", encryption, "Encrypted assertions", "Hides what your IdP says about a user from their browser. Turn it on here first, and then at your IdP.")}
${appOptions.singleLogout === undefined && checkbox("singleLogout", singleLogout, "Single logout", "Signing out of the app also signs out of your IdP, once that has our certificate and logout URL.")}
${actions(button("Save options", "plain"))}`;
  const needed = facts([
    Boolean(key) && ["Our certificate", form(CERTIFICATE_FILE, button("Download the certificate", "plain"))],
    (appOptions.singleLogout ?? singleLogout) && ["Single logout URL", copyable(logoutUrl, "the single logout URL")],
  ]);
  return card(
    "Optional",
    html`<details${key && html` open`}><summary>Encryption and single logout. Most organisations need neither.</summary>${form("extras", choices)}${key && needed}</details>`,
  );
}

// Which of the IdP's attributes mean what. It decides whom a login names, so it is part of the draft.
import { html } from "../../../web/pages/html.js";
import { actions, button, card, field, form, input, linkButton, note, select, suggestions } from "../parts.js";
import { object, type Section, saveDraft, settingsInHand } from "../section.js";
import { needsMetadata } from "./test.js";

const ALIASES = {
  email: "E-mail address",
  givenName: "First name",
  surname: "Last name",
  displayName: "Display name",
  groups: "Groups",
};
const SEPARATORS = [
  ["", "As separate values"],
  [",", "One value, with commas"],
  [";", "One value, with semicolons"],
  ["|", "One value, with | between groups"],
] as const;
const FIXED = "The app has set this for you.";

export const attributes: Section = {
  path: "attributes",
  label: "Attributes",
  title: "Attributes",
  purpose: "sso",
  show(visitor, given) {
    const { connection, visit, href } = visitor;
    const settings = settingsInHand(connection);
    const intro = html`<p>Attributes are the facts that your IdP sends about a user. We recognise their usual names, so fill in a field only if yours is different. After a test, each field suggests the names that arrived.</p>`;
    if (!settings) return html`${intro}${needsMetadata(visitor)}`;
    const { principalNameAttribute, attributeAliases = {} } = connection.appOptions;
    const choice = (
      name: string,
      label: string,
      saved: string | undefined,
      fixed: string | undefined,
      usual: string,
      hint?: string,
    ) =>
      fixed === undefined
        ? field(
            name,
            label,
            hint,
            input(given.has("do") ? given.text(name) : (saved ?? ""), html`list="sent" placeholder="${usual}"`),
          )
        : field(name, label, FIXED, input(fixed, html`disabled`));
    const fields = html`${choice("name", "User ID", settings.nameAttribute, principalNameAttribute, "The Name ID", "The app knows each person by this, so it must never change or pass to someone else. Changing it later gives everyone a new account.")}
${Object.entries(ALIASES).map(([alias, label]) => choice(alias, label, settings.aliases?.[alias], attributeAliases[alias], "Found automatically"))}
${field("separator", "How groups are sent", undefined, select(SEPARATORS, settings.groupSeparator))}
${suggestions("sent", visit.report?.passed ? visit.report.attributes.map(([name]) => name) : [])}${actions(button("Save as a draft"))}`;
    const next =
      connection.draft &&
      note(
        "warn",
        html`<p>These are part of a draft, which is not live.</p>${actions(linkButton(href("test"), "Test the draft", "plain"))}`,
      );
    return html`${intro}${next}${card("Attribute names", form("save", fields))}`;
  },
  actions: {
    async save(visitor, given) {
      const settings = settingsInHand(visitor.connection) ?? object("First add your IdP's metadata.");
      const aliases = Object.keys(ALIASES).flatMap((alias) => (given.has(alias) ? [[alias, given.line(alias)]] : []));
      const draft = {
        ...settings,
        nameAttribute: given.line("name") || undefined,
        aliases: aliases.length > 0 ? Object.fromEntries(aliases) : undefined,
        groupSeparator: SEPARATORS.find(([separator]) => separator === given.text("separator"))?.[0] || undefined,
      };
      await saveDraft(visitor, draft, "The attributes were changed in the draft.");
      return { notice: "saved" };
    },
  },
  notices: { saved: "Saved." },
};

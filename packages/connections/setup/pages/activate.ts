// Step 5: makes live exactly what passed the test, or brings the settings before it back.
import { createHash } from "node:crypto";
import { type Html, html } from "../../../web/pages/html.js";
import { isDemandedIdp } from "../../idp.js";
import { type Connection, namesOthers } from "../../registration.js";
import { type IdpSettings, provedDomains } from "../../storage/connections.js";
import { actions, badge, button, card, checkbox, form, linkButton, note } from "../parts.js";
import { CHANGED_MEANWHILE, type Form, object, type Section, saveDraft, type Visitor } from "../section.js";
import { idpFacts } from "./metadata.js";
import { currentReport, needsMetadata } from "./test.js";

export const activate: Section = {
  path: "activate",
  label: "Activate",
  title: "Activate single sign-on",
  purpose: "sso",
  isDone: ({ connection }) => connection.live !== null && connection.draft === null,
  show(visitor) {
    const { draft, live, previous } = visitor.connection;
    const restore =
      previous &&
      html`${idpFacts(previous)}${form("restore", html`${confirmation(visitor.connection, previous)}${actions(button("Restore these settings", "plain"))}`, { seen: digestOf(previous) })}`;
    return html`<p>Only settings that have passed a test go live. Later changes are kept as a draft beside them, until they pass too.</p>
${!draft && !live && needsMetadata(visitor)}${draft && draftCard(visitor, draft)}
${live && card("Live settings", idpFacts(live), badge("good", "Live"))}${restore && card("The settings before these", restore)}`;
  },
  actions: {
    async activate(visitor, given) {
      const { service, connection, visit, report } = visitor;
      const { id, draft, live } = connection;
      if (!draft || !currentReport(visitor)?.passed) object("These settings have not passed a test. Test them first.");
      await replaceLive(visitor, draft, given, async () => {
        if (!(await service.connections.activate(id, visit.hash, draft, live))) object(CHANGED_MEANWHILE);
        await report("draft_activated", `New settings for ${draft.party.entityId} went live.`);
      });
      return { page: "", notice: "activated" };
    },
    async restore(visitor, given) {
      const { service, connection, report } = visitor;
      const { id, previous } = connection;
      // A form that is sent twice would otherwise swap them back.
      if (!previous || given.text("seen") !== digestOf(previous)) object(CHANGED_MEANWHILE);
      await replaceLive(visitor, previous, given, async () => {
        if (!(await service.connections.restore(id, previous))) object(CHANGED_MEANWHILE);
        await report("settings_restored", `The earlier settings for ${previous.party.entityId} were restored.`);
      });
      return { notice: "restored" };
    },
    async discard(visitor) {
      await saveDraft(visitor, null, "The draft was discarded.");
      return { notice: "discarded" };
    },
  },
  notices: { restored: "The earlier settings are live again.", discarded: "The draft was discarded." },
};

function digestOf(settings: IdpSettings): string {
  return createHash("sha256").update(JSON.stringify(settings)).digest("base64url");
}

function draftCard(visitor: Visitor, draft: IdpSettings): Html {
  const { connection, href, app } = visitor;
  const discard = connection.live && form("discard", button("Discard the draft", "plain danger"));
  if (!currentReport(visitor)?.passed)
    return card(
      "Your draft",
      html`${idpFacts(draft)}${actions(linkButton(href("test"), "Test the draft"), discard)}`,
      badge("warn", "Needs a test"),
    );
  const warning =
    provedDomains(connection).length === 0 &&
    note(
      "warn",
      "No domain is proved yet. Until one is, people can sign in only by your sign-in link, and only if your IdP sends no e-mail address.",
    );
  const stopsFollowing =
    connection.live?.metadataUrl &&
    !draft.metadataUrl &&
    note(
      "warn",
      "This draft came from a file, so we will stop following your metadata URL. You must then add each new certificate here before your IdP uses it.",
    );
  const linkEnds = html`<p>Activating ends your set-up link. This visit goes on, so you can still add roles or provisioning. To come back later, ask the support of ${app} for a new link.</p>`;
  const content = html`${idpFacts(draft)}${warning}${stopsFollowing}${linkEnds}${form("activate", html`${confirmation(connection, draft)}${actions(button("Activate"))}`)}`;
  return html`${card("Your draft", content, badge("good", "Passed its test"))}${discard && actions(discard)}`;
}

function confirmation(connection: Connection, live: IdpSettings): Html | undefined {
  if (!namesOthers(connection, { ...connection, live })) return undefined;
  const hint =
    "The app knows each person by one value from your IdP. Whoever gets a new value gets a new, empty account, and whoever gets someone else's gets that account. Everyone is signed out.";
  return checkbox("confirm", false, "I understand that this changes how users are identified", hint);
}

function replaceLive(
  { service, connection, app }: Visitor,
  live: IdpSettings,
  given: Form,
  write: () => Promise<void>,
): Promise<void> {
  if (!isDemandedIdp(live, connection.appOptions.assertingParty))
    object(`These settings are for another IdP, and ${app} accepts only the one that its support has named.`);
  const renames = namesOthers(connection, { ...connection, live });
  if (renames && !given.has("confirm")) object("This changes how users are identified. Tick the box to confirm it.");
  return service.change(connection.id, renames, write);
}

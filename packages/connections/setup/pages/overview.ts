// The first page of a visit, and the list of all the others.
import { withCookies } from "../../../web/http/responses.js";
import { type Html, html } from "../../../web/pages/html.js";
import { loginPath } from "../../../web/settings/login-url.js";
import { provedDomains } from "../../storage/connections.js";
import { visitCookie } from "../../visit.js";
import { noVisitPage } from "../entrance.js";
import { stepMark } from "../layout.js";
import { actions, badge, button, card, chips, copyable, facts, form, linkButton, note, rows } from "../parts.js";
import { object, type Section, type Visitor } from "../section.js";
import { activate } from "./activate.js";
import { attributes } from "./attributes.js";
import { certificates } from "./certificates.js";
import { domains } from "./domains.js";
import { history } from "./history.js";
import { metadata } from "./metadata.js";
import { provider } from "./provider.js";
import { provisioning } from "./provisioning.js";
import { requireSso } from "./require-sso.js";
import { roles } from "./roles.js";
import { test } from "./test.js";

const STEPS = new Map([
  [domains, "Prove which e-mail domains are yours."],
  [provider, "Add the app at Okta, Entra ID, Google or another provider."],
  [metadata, "Tell us your provider's address and signing key."],
  [test, "Try the settings, without affecting anyone."],
  [activate, "Let your people sign in."],
]);

const overview: Section = {
  path: "",
  label: "Overview",
  title: "Single sign-on",
  show(visitor) {
    const { connection, app } = visitor;
    const sections = sectionsFor(visitor);
    const steps = sections.filter((section) => STEPS.has(section));
    if (connection.live)
      return html`<p>The people of ${connection.name} can sign in to ${app} with their work accounts.</p>${status(visitor, sections)}`;
    return html`<p>Connect your identity provider (IdP), so that the people of ${connection.name} sign in to ${app} with their work accounts. Each step is saved, so you can stop and come back.</p>
${steps.length > 0 && checklist(visitor, steps)}`;
  },
  actions: {
    async leave({ service, site, visit }) {
      await service.links.endVisit(visit.hash);
      return withCookies(await noVisitPage(site, 200), [visitCookie(site, undefined)]);
    },
    async signOutEveryone({ service, connection, visit, report }) {
      if (!visit.purposes.includes("sso")) object("Your link does not allow that.");
      await service.endSessions(connection.id);
      await report("sessions_ended", "Everyone was signed out.");
      return { notice: "signedOut" };
    },
  },
  notices: {
    activated: "Your settings are live. Your set-up link no longer opens, but this visit goes on.",
    signedOut: "Everyone has been signed out.",
  },
};

/** The pages that the app offers and the visit's link opens. */
export function sectionsFor(visitor: Visitor): Section[] {
  return [overview, ...STEPS.keys(), attributes, roles, provisioning, requireSso, certificates, history].filter(
    ({ purpose, isOffered }) =>
      (!purpose || visitor.visit.purposes.includes(purpose)) && (isOffered?.(visitor) ?? true),
  );
}

function checklist(visitor: Visitor, steps: readonly Section[]): Html {
  const open = steps.filter((step) => !step.isDone?.(visitor));
  // DNS may take days, so a claim that is waiting holds nothing up.
  const next = open.find((step) => step !== domains || visitor.connection.domains.length === 0) ?? open[0];
  const items = steps.map(
    (
      step,
      index,
    ) => html`${stepMark(!open.includes(step), index)}<div><strong>${step.label}</strong><small>${STEPS.get(step)}</small></div>
<a class="button ${step === next ? "primary" : "plain"}" href="${visitor.href(step.path)}">${step === next ? "Continue" : "Open"}<span class="unseen"> ${step.label}</span></a>`,
  );
  return card("Steps", rows(items, ""), badge("neutral", `${steps.length - open.length} of ${steps.length} done`));
}

function status({ connection, site, href }: Visitor, sections: readonly Section[]): Html {
  const { id, live, draft } = connection;
  const managesSso = sections.includes(activate);
  const summary = facts([
    ["Identity provider", html`<code>${live?.party.entityId}</code>`],
    ["Domains", chips(provedDomains(connection), "None proved, so no one with an e-mail address can sign in")],
    ["Sign-in link", copyable(site.origin + loginPath(site.paths, { registrationId: id }), "the sign-in link")],
    ["Other ways to sign in", connection.requireSso ? "Turned off" : "Still allowed"],
  ]);
  const further = new Map([
    [roles, "Give roles to your groups."],
    [provisioning, "Sign a leaver out as soon as your IdP says so."],
    [requireSso, "Turn off passwords for your domains."],
    [certificates, "See when your IdP's key expires, and add the next."],
    [history, "Find out why someone cannot sign in."],
  ]);
  const items = [...further].flatMap(([section, text]) =>
    sections.includes(section)
      ? html`<div><a href="${href(section.path)}"><strong>${section.label}</strong></a><small>${text}</small></div>`
      : [],
  );
  const signOut = html`<p>Everyone of ${connection.name} must then sign in again. Do this after you take a role away, or if your IdP's key has leaked.</p>
${form("signOutEveryone", actions(button("Sign everyone out", "plain danger")))}`;
  return html`${draft && managesSso && note("warn", html`<p>You have changes that are not live. Test them, and then activate them.</p>${actions(linkButton(href(test.path), "Test the changes", "plain"))}`)}
${card("Connection", summary, badge("good", "Active"))}
${items.length > 0 && card("What you can do next", rows(items, ""))}
${managesSso && card("End all sessions", signOut)}`;
}

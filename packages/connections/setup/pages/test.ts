// Step 4: a login through the real endpoints, against the settings in hand.
import { isDeepStrictEqual } from "node:util";
import { quote } from "../../../core/errors/text.js";
import { type Html, html } from "../../../web/pages/html.js";
import { redirectTo } from "../../../web/pages/page.js";
import { TEST_PARAMETER } from "../../../web/registrations/connections.js";
import { loginPath } from "../../../web/settings/login-url.js";
import { newSecret, type TestFault, type TestReport } from "../../storage/links.js";
import { actions, badge, button, card, chips, facts, form, linkButton, note } from "../parts.js";
import { object, type Section, settingsInHand, type Visitor } from "../section.js";

/** The page on which a fault can be put right, if one of ours. */
const PAGE_BY_REASON = new Map([
  ["domain_not_allowed", ["domains", "Go to Domains"]],
  ["name_attribute_missing", ["attributes", "Go to Attributes"]],
  ["subject_missing", ["attributes", "Go to Attributes"]],
  ["unknown_signing_key", ["certificates", "Go to Certificates"]],
  ["metadata_unavailable", ["metadata", "Go to Metadata"]],
]);

/** The visit's last test, unless the settings have changed since. */
export function currentReport({ visit, connection }: Visitor): TestReport | null {
  return isDeepStrictEqual(visit.tested, settingsInHand(connection)) ? visit.report : null;
}

export function needsMetadata({ href }: Visitor): Html {
  return note("neutral", html`First <a href="${href("metadata")}">add your IdP's metadata</a>.`);
}

export const test: Section = {
  path: "test",
  label: "Test",
  title: "Test a sign-in",
  purpose: "sso",
  isDone: (visitor) =>
    Boolean(currentReport(visitor)?.passed || (visitor.connection.live && !visitor.connection.draft)),
  show(visitor) {
    const { connection, visit, app, href } = visitor;
    const intro = html`<p>You sign in at your IdP, and we check its answer as we would anyone's. The test signs no one in to ${app}, and signs no one out.</p>`;
    if (!settingsInHand(connection)) return html`${intro}${needsMetadata(visitor)}`;
    const report = currentReport(visitor);
    const run = (label: string, style: "primary" | "plain"): Html => form("start", button(label, style));
    if (report?.passed) {
      const next = connection.draft && linkButton(href("activate"), "Continue to activation");
      return html`${intro}${passed(visitor, report)}${actions(next, run("Test again", "plain"))}`;
    }
    if (report) return html`${intro}${failed(visitor, report)}${actions(run("Test again", "primary"))}`;

    const earlier = visit.report
      ? note("warn", "The settings have changed since the last test.")
      : visit.testId &&
        note(
          "warn",
          html`The last test did not come back. If your IdP showed an error, check that you are assigned to the app there, and that it has <a href="${href("provider")}">our URLs</a> exactly.`,
        );
    const waiting = connection.domains.filter(({ proved }) => !proved).map(({ domain }) => domain);
    const content = html`<p>Use an account that is assigned to the app at your IdP.${waiting.length > 0 && ` An address at ${waiting.join(" or ")} is refused until that domain is proved.`}</p>${actions(run("Start the test", "primary"))}`;
    return html`${intro}${earlier}${card(connection.draft ? "Test your draft" : "Test the live settings", content)}`;
  },
  actions: {
    async start({ service, site, visit, connection }) {
      const testId = newSecret();
      await service.links.startTest(
        visit.hash,
        testId,
        settingsInHand(connection) ?? object("First add your IdP's metadata."),
      );
      const url = new URL(loginPath(site.paths, { registrationId: connection.id }), site.origin);
      url.searchParams.set(TEST_PARAMETER, testId);
      return redirectTo(url.href);
    },
  },
};

function passed({ service: { options } }: Visitor, report: TestReport & { passed: true }): Html {
  const roles = report.roles.map((role) => options.roles[role] ?? role);
  const user = facts([
    ["Known to the app as", html`<code>${report.user}</code>`],
    ["E-mail address", report.email ?? html`<span class="soft">None</span>`],
    ["Groups", chips(report.groups)],
    Object.keys(options.roles).length > 0 && ["Roles from groups", chips(roles)],
    options.directory && [
      "Provisioned user",
      report.provisionedAs ?? html`<span class="soft">None matches, which is fine unless you use provisioning</span>`,
    ],
  ]);
  const attributes =
    report.attributes.length > 0
      ? facts(report.attributes.map(([name, values]) => [name, chips(values, "Empty")]))
      : html`<p>None.</p>`;
  return html`${card("The test passed", html`${user}${report.warnings.map((warning) => note("warn", warning))}`, badge("good", "Passed"))}
${card("Attributes that your IdP sent", attributes)}`;
}

function failed({ href, visit, connection }: Visitor, { user, faults }: TestReport & { passed: false }): Html {
  function explain({ reason, advice, expected, received }: TestFault): Html {
    const waiting =
      reason === "domain_not_allowed" &&
      connection.domains.find(({ domain, proved }) => !proved && received?.toLowerCase() === quote(domain));
    if (waiting) {
      const rest = faults.length === 1 ? " The rest of your IdP's answer is in order." : "";
      return html`${note("warn", `${waiting.domain} is still waiting for its DNS record. Prove the domain, and then test again.${rest}`)}
${visit.purposes.includes("domains") && actions(linkButton(href("domains"), "Go to Domains", "plain"))}`;
    }
    const [page, label = ""] = PAGE_BY_REASON.get(reason) ?? [];
    const isOpen = page && (page !== "domains" || visit.purposes.includes("domains"));
    const details = facts([
      expected !== undefined && ["Expected", html`<code>${expected}</code>`],
      received !== undefined && ["Received", html`<code>${received}</code>`],
      ["Error", html`<code>${reason}</code>`],
    ]);
    return html`${note("bad", advice)}${details}${isOpen && actions(linkButton(href(page), label, "plain"))}`;
  }
  return card(
    "The test failed",
    html`${user !== null && html`<p>Your IdP signed in <code>${user}</code>.</p>`}${faults.map(explain)}`,
    badge("bad", "Failed"),
  );
}

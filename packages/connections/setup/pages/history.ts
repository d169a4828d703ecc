// The connection's logins, SCIM requests and changes.
import { type Html, html } from "../../../web/pages/html.js";
import { HISTORY_ID } from "../../options.js";
import type { HistoryFilter } from "../../storage/history.js";
import type { Saml2HistoryEntry } from "../../types.js";
import { actions, badge, button, card, field, input, linkButton, moment, rows, select } from "../parts.js";
import type { Section } from "../section.js";

const PAGE_SIZE = 50;
const VIEWS = new Map<string, [label: string, filter: Partial<HistoryFilter>]>([
  ["", ["Everything", {}]],
  ["failures", ["Failures", { outcome: "failed" }]],
  ["logins", ["Sign-ins", { type: "login" }]],
  ["scim", ["Provisioning", { type: "scim" }]],
  ["changes", ["Changes", { type: "change" }]],
]);
const TYPES = { login: "Sign-in", scim: "Provisioning", change: "Change" };

export const history: Section = {
  path: "history",
  label: "History",
  title: "History",
  purpose: "sso",
  async show({ service, connection, href }, query) {
    const [user, view] = [query.text("user"), query.text("show")];
    const before = HISTORY_ID.test(query.text("before")) ? query.text("before") : undefined;
    const found = await service.history.list(connection.id, {
      ...VIEWS.get(view)?.[1],
      search: user || undefined,
      before,
      limit: PAGE_SIZE + 1,
    });
    const last = found.length > PAGE_SIZE ? found[PAGE_SIZE - 1] : undefined;
    const older =
      last &&
      actions(
        linkButton(
          `${href("history")}?${new URLSearchParams({ user, show: view, before: last.id })}`,
          "Older entries",
          "plain",
        ),
      );
    const search = html`<form method="get" class="inline" role="search">${field("user", "User or reference", undefined, input(user))}
${field(
  "show",
  "Show",
  undefined,
  select(
    [...VIEWS].map(([key, [label]]) => [key, label]),
    view,
  ),
)}${button("Search", "plain")}</form>`;
    return html`<p>The last ${service.options.historyDays} days. Failed sign-ins of one user with one cause share an entry for the day. A failure names a user only if your IdP signed the name.</p>
${card("Events", html`${search}${rows(found.slice(0, PAGE_SIZE).map(entryRow), user || view ? "Nothing matches." : "Nothing has happened yet.")}${older}`)}`;
  },
};

function entryRow({ at, type, outcome, user, email, summary, reason, reference, count }: Saml2HistoryEntry): Html {
  const who = [email, user].filter((text, index, all) => text && all.indexOf(text) === index).join(", ");
  const details = [reason, reference && `${count > 1 ? "last reference" : "reference"} ${reference}`]
    .filter(Boolean)
    .map((text) => ` · ${text}`);
  const state =
    type !== "change" &&
    (outcome === "failed" ? badge("bad", count > 1 ? `Failed ${count} times` : "Failed") : badge("good", "Succeeded"));
  return html`<div><div class="heading"><span><strong>${TYPES[type]}</strong>${who && ` · ${who}`}</span>${state}</div><p>${summary}</p><small>${moment(at)}${details}</small></div>`;
}

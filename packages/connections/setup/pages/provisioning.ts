// SCIM: its tokens, the IdP's steps, and how a provisioned user is matched to a login.
import { internalsOf } from "../../../scim/internals.js";
import type { Saml2Directory } from "../../../scim/types.js";
import { type Html, html } from "../../../web/pages/html.js";
import type { Connection } from "../../registration.js";
import { guideFor, provisioningSteps } from "../guides.js";
import {
  actions,
  badge,
  button,
  card,
  checkbox,
  chips,
  copyable,
  facts,
  field,
  form,
  input,
  moment,
  note,
  rows,
  select,
} from "../parts.js";
import { object, type Section, settingsInHand, type Visitor } from "../section.js";
import { ENTRA_OBJECT_ID } from "./metadata.js";

const MAX_TOKENS = 5;
const TOO_MANY = `You can have ${MAX_TOKENS} tokens. Revoke one first.`;
const FIELDS = [
  ["userName", "userName"],
  ["externalId", "externalId"],
] as const;

const directoryOf = ({ service }: Visitor): Saml2Directory => service.options.directory as Saml2Directory;

export const provisioning: Section = {
  path: "provisioning",
  label: "Provisioning",
  title: "Provisioning with SCIM",
  purpose: "provisioning",
  isOffered: ({ service }) => service.options.directory !== undefined,
  show: (visitor) => show(visitor),
  actions: {
    async createToken(visitor) {
      const { connection, service, report } = visitor;
      const directory = directoryOf(visitor);
      const tokens = await directory.listTokens(connection.id);
      if (tokens.length >= MAX_TOKENS) object(TOO_MANY);
      // With the default rule no login would match: Entra's users are known by their object ID, not by `userName`.
      const { match } = await directory.getConfiguration(connection.id);
      if (tokens.length === 0 && match.field === "userName" && !match.attribute && isKnownByObjectId(connection))
        await directory.configure(connection.id, { match: { field: "externalId", attribute: ENTRA_OBJECT_ID } });

      const { id, token } = await directory.createToken(connection.id);
      // A deletion that came in between found no token to kill, and other requests may have made tokens too.
      const isDeleted = !(await service.connections.byId(connection.id));
      if (isDeleted || (await directory.listTokens(connection.id)).length > MAX_TOKENS) {
        await directory.revokeToken(connection.id, id);
        object(isDeleted ? "This connection has been deleted." : TOO_MANY);
      }
      await report("provisioning_changed", "A SCIM token was made.");
      return show(visitor, token);
    },
    async revokeToken(visitor, given) {
      if (!(await directoryOf(visitor).revokeToken(visitor.connection.id, given.line("token"))))
        object("That token is no longer on the list.");
      await visitor.report("provisioning_changed", "A SCIM token was revoked.");
      return { notice: "revoked" };
    },
    async configure(visitor, given) {
      const field = FIELDS.find(([name]) => name === given.text("field"))?.[0] ?? object("Choose one of the fields.");
      const attribute = given.line("attribute");
      const requireProvisioned = given.has("requireProvisioned");
      const groups = given.has("groups") ? "directory" : "assertion";
      await directoryOf(visitor).configure(visitor.connection.id, {
        match: { field, ...(attribute && { attribute }) },
        requireProvisioned,
        groups,
      });
      const who = requireProvisioned ? "Only provisioned users" : "All users";
      await visitor.report(
        "provisioning_changed",
        `${field} is matched with ${attribute || "the user ID"}. ${who} may sign in. Groups come from the ${groups}.`,
      );
      return { notice: "saved" };
    },
  },
  notices: { revoked: "The token was revoked.", saved: "Saved. Run a test to see which user your sign-in matches." },
};

/** Before there is metadata, the chosen provider tells. */
function isKnownByObjectId(connection: Connection): boolean {
  const settings = settingsInHand(connection);
  return settings ? settings.nameAttribute === ENTRA_OBJECT_ID : connection.preferences.vendor === "entra";
}

async function show(visitor: Visitor, newToken?: string): Promise<Html> {
  const { connection, app } = visitor;
  const directory = directoryOf(visitor);
  const [tokens, { match, requireProvisioned, groups }, users, knownGroups, unmatched] = await Promise.all([
    directory.listTokens(connection.id),
    directory.getConfiguration(connection.id),
    directory.listUsers(connection.id, { count: 1 }),
    directory.listGroups(connection.id, { count: 1 }),
    directory.listUnmatchedLogins(connection.id),
  ]);
  const url = internalsOf(directory).url();

  const shown =
    newToken &&
    card(
      "Your new token",
      html`<p>Copy it now. It is not shown again.</p>${facts([
        ["Base URL", copyable(url, "the base URL")],
        ["Token", copyable(newToken, "the token")],
      ])}`,
    );
  const tokenRows = tokens.map(
    (
      { id, createdAt, lastUsedAt },
      index,
    ) => html`<div>Made on ${moment(createdAt)}<small>${lastUsedAt ? html`Last used on ${moment(lastUsedAt)}` : "Never used"}</small></div>
${form("revokeToken", button("Revoke", "plain danger", `token ${index + 1}`), { token: id })}`,
  );
  const tokenCard = html`${rows(tokenRows, "Your IdP needs a token to send us your users.")}${form("createToken", actions(button("Make a token", tokens.length > 0 ? "plain" : "primary")))}`;
  const misses =
    users.total > 0 &&
    unmatched.length > 0 &&
    note(
      "warn",
      html`<p>These sign-ins matched no provisioned user, so deactivating them at your IdP would not sign them out.</p>${chips(unmatched.slice(0, 10).map(({ name }) => name))}`,
    );
  const settings = html`<div class="inline">${field("field", "The provisioned user's", undefined, select(FIELDS, match.field))}
${field("attribute", "equals this attribute of the sign-in", undefined, input(match.attribute ?? "", html`placeholder="The user ID"`))}</div>
${checkbox("requireProvisioned", requireProvisioned, "Let only provisioned users sign in", "Turn this on once your IdP has sent everyone.")}
${checkbox("groups", groups === "directory", "Take groups from provisioning", "Someone who loses a group is then signed out at once. Otherwise groups come with each sign-in.")}
${actions(button("Save", "plain"))}`;
  const count = (total: number, noun: string): string => `${total} ${noun}${total === 1 ? "" : "s"}`;
  return html`<p>With provisioning, your IdP tells ${app} who has joined and who has left, and a leaver is signed out at once. It is optional.</p>
${shown}${card("Tokens", tokenCard)}${card("At your IdP", provisioningSteps(guideFor(connection.preferences.vendor), url))}
${card("Matching users to sign-ins", html`${misses}${form("configure", settings)}`, badge("neutral", `${count(users.total, "user")}, ${count(knownGroups.total, "group")}`))}`;
}

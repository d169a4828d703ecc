// Which of the customer's groups get which of the roles that the app offers.
import { html } from "../../../web/pages/html.js";
import { MAX_ROLE_RULES, type RoleRule } from "../../storage/connections.js";
import { button, card, field, form, input, note, rows, select, suggestions } from "../parts.js";
import { object, type Section, type Visitor } from "../section.js";

const PAGE_OF_GROUPS = 200;
const MAX_LISTED_GROUPS = 2000;

export const roles: Section = {
  path: "roles",
  label: "Roles",
  title: "Roles",
  purpose: "sso",
  isOffered: ({ service }) => Object.keys(service.options.roles).length > 0,
  async show(visitor, given) {
    const { connection, visit, app, service } = visitor;
    const offered = service.options.roles;
    const provisioned = await directoryGroups(visitor);
    const items = connection.roles.map((rule) => {
      const name = provisioned?.find(({ id }) => id === rule.groupId)?.displayName ?? rule.group;
      const isOffered = Object.hasOwn(offered, rule.role);
      const isIdle = !isOffered || (rule.groupId !== undefined && !provisioned);
      return html`<div><strong>${name}</strong><small>${isOffered ? offered[rule.role] : rule.role}${isIdle && ". This rule no longer has any effect."}</small></div>
${form("remove", button("Remove", "plain danger", `the rule for ${name}`), { rule: keyOf(rule) })}`;
    });
    const group = provisioned
      ? field("group", "Group", undefined, select(provisioned.map(({ id, displayName }) => [id, displayName])))
      : html`${field("group", "Group", undefined, input(given.text("group"), html`list="groups" required`))}${suggestions("groups", visit.report?.passed ? visit.report.groups : [])}`;
    const hint = provisioned
      ? "These are the groups that your IdP has provisioned. A rule follows its group through a change of name."
      : "Enter the group exactly as your IdP sends it. A test shows your own groups. Entra ID sends object IDs.";
    const add =
      provisioned?.length === 0
        ? note("neutral", "Your groups come from provisioning, and your IdP has not sent any yet.")
        : html`<p>${hint}</p>${form("add", html`<div class="inline">${group}${field("role", "Role", undefined, select(Object.entries(offered), given.text("role")))}${button("Add rule")}</div>`)}`;
    return html`<p>Everyone who signs in gets the ordinary access of ${app}, and also the roles of all their groups. A change applies from each person's next sign-in.</p>
${card("Rules", rows(items, "No group has a role yet."))}${card("Add a rule", add)}`;
  },
  actions: {
    async add(visitor, given) {
      const { service, connection, report } = visitor;
      const role = given.text("role");
      if (!Object.hasOwn(service.options.roles, role)) object("Choose one of the roles.");
      const typed = given.line("group") || object("Enter a group.");
      const provisioned = await directoryGroups(visitor);
      const found = provisioned && (provisioned.find(({ id }) => id === typed) ?? object("Choose one of the groups."));
      const rule = found ? { role, group: found.displayName, groupId: found.id } : { role, group: typed };
      if (!(await service.connections.addRoleRule(connection.id, rule)))
        object(`You can have ${MAX_ROLE_RULES} rules. Remove one first.`);
      await report("roles_changed", `The group ${rule.group} was given the role ${service.options.roles[role]}.`);
      return { notice: "added" };
    },
    async remove({ service, connection, report }, given) {
      const rule =
        connection.roles.find((candidate) => keyOf(candidate) === given.text("rule")) ??
        object("That rule is no longer on the list.");
      await service.connections.removeRoleRule(connection.id, rule);
      const label = service.options.roles[rule.role] ?? rule.role;
      await report("roles_changed", `The group ${rule.group} no longer has the role ${label}.`);
      return { notice: "removed" };
    },
  },
  notices: {
    added: "The rule was added.",
    removed:
      "The rule was removed. Those who are signed in keep the role until they sign in again. To end that now, sign everyone out on the overview.",
  },
};

function keyOf({ role, group, groupId }: RoleRule): string {
  return JSON.stringify([role, group, groupId]);
}

/** `undefined` where groups come from the assertion. */
async function directoryGroups({
  service,
  connection,
}: Visitor): Promise<{ id: string; displayName: string }[] | undefined> {
  const { directory } = service.options;
  if (!directory || (await directory.getConfiguration(connection.id)).groups !== "directory") return undefined;
  const all: { id: string; displayName: string }[] = [];
  while (all.length < MAX_LISTED_GROUPS) {
    const { groups, total } = await directory.listGroups(connection.id, {
      startIndex: all.length + 1,
      count: PAGE_OF_GROUPS,
    });
    all.push(...groups);
    if (groups.length === 0 || all.length >= total) break;
  }
  return all.sort((a, b) => a.displayName.localeCompare(b.displayName));
}

// Answers the provisioning page and its buttons.
import { messageOf } from "../../../core/errors/text.js";
import type { State } from "../state.js";
import type { DevelopmentUser } from "../users.js";
import { deleteAccount, findAccount, provision, setActive, setMembership } from "./changes.js";
import { readTarget, type ScimTarget, sendScim } from "./client.js";
import { provisioningPage, type Row } from "./page.js";

/** Those on offer, and those who were typed in at a login. */
function usersOf({ users, typedUsers }: State): DevelopmentUser[] {
  const others = [...typedUsers.values()].filter(({ nameId }) => !users.some((user) => user.nameId === nameId));
  return [...users, ...others];
}

async function changeUser(target: ScimTarget, user: DevelopmentUser, form: URLSearchParams): Promise<string> {
  const [action, join, leave] = [form.get("action"), form.get("join"), form.get("leave")];
  if (action === "provision") {
    await provision(target, user);
    return `${user.nameId} is provisioned.`;
  }
  const account = await findAccount(target, user);
  if (!account) throw new Error(`The app does not have ${user.nameId}. Provision them first.`);
  if (action === "deactivate" || action === "reactivate") {
    await setActive(target, account, action === "reactivate");
    return `${user.nameId} is ${action}d.`;
  }
  if (action === "delete") {
    await deleteAccount(target, account);
    return `${user.nameId} is deleted.`;
  }
  const group = join ?? leave;
  if (!group) throw new Error("Press one of the page's buttons.");
  await setMembership(target, account, group, join !== null);
  return `${user.nameId} is ${join ? "now" : "no longer"} in ${group}.`;
}

/** Does what a button asks for, and resolves to a sentence that says so. */
async function act(state: State, form: URLSearchParams): Promise<string> {
  if (form.get("action") === "connect") {
    const target = readTarget({ url: form.get("url") ?? "", token: form.get("token") ?? "" });
    await sendScim(target, "GET", "/Users?count=1");
    state.scim = target;
    return "The app accepted the token.";
  }
  const { scim: target } = state;
  if (!target) throw new Error("Connect the app first.");
  if (form.get("action") === "everyone") {
    for (const user of usersOf(state)) await provision(target, user);
    return "Everyone is provisioned.";
  }
  const user = usersOf(state).find(({ nameId }) => nameId === form.get("nameId"));
  if (!user) throw new Error("The development IdP has no such user.");
  return changeUser(target, user, form);
}

async function readRows(target: ScimTarget, users: readonly DevelopmentUser[]): Promise<Row[]> {
  const rows: Row[] = [];
  for (const user of users) rows.push({ user, account: await findAccount(target, user) });
  return rows;
}

/** @param form The fields of the button that was pressed, if one was. */
export async function onProvisioning(state: State, form?: URLSearchParams): Promise<Response> {
  let problem: string | undefined;
  function note(error: unknown): undefined {
    problem ??= messageOf(error);
  }
  const done = form && (await act(state, form).catch(note));
  const refusedUrl = problem && form?.get("url");
  if (refusedUrl) return provisioningPage({ url: refusedUrl, rows: undefined, problem });
  const rows = state.scim && (await readRows(state.scim, usersOf(state)).catch(note));
  return provisioningPage({ url: state.scim?.url ?? "", rows, done, problem });
}

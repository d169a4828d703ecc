// What a SAML login adds to Better Auth's tables, and the queries over them.
import type { AuthContext, BetterAuthPlugin, Where } from "better-auth";
import { foldAddress, isAddress, type Saml2IdpSession } from "../../web/session/idp-session.js";
import { digest } from "../digest.js";
import { getCurrentAdapter } from "./library.js";

export interface Columns {
  /** Marks a SAML session. Better Auth hides the other columns from its own hooks as well as from the browser. */
  readonly saml2ExpiresAt: Date;
  readonly saml2Id: string;
  /** The IdP's logout names a NameID, which the account's row may not hold. */
  readonly saml2Subject: string;
  readonly saml2IdpSession: string;
}

export interface Row extends Partial<Columns> {
  readonly token: string;
  readonly expiresAt: Date;
}

type Database = Pick<AuthContext, "adapter">;

const HIDDEN = { type: "string", required: false, input: false, returned: false } as const;

export const SCHEMA = {
  session: {
    fields: {
      saml2ExpiresAt: { type: "date", required: false, input: false },
      saml2Id: { ...HIDDEN, index: true },
      saml2Subject: { ...HIDDEN, index: true },
      saml2IdpSession: HIDDEN,
    },
  },
} satisfies BetterAuthPlugin["schema"];

/** Unless it is given a limit, `findMany` stops at 100 rows. Paging would skip rows as others are deleted. */
const NO_LIMIT = 2 ** 31 - 1;

export function subjectKey(registrationId: string, nameId: string): Promise<string> {
  return digest(registrationId, nameId.trim());
}

/** The same for every spelling of an address. Earlier releases gave those a `subjectKey` too. */
export function addressKey(registrationId: string, nameId: string): Promise<string> {
  return digest(registrationId, "address", foldAddress(nameId));
}

export async function columnsFor(idpSession: Saml2IdpSession): Promise<Columns> {
  const { id, registrationId, name, nameId, expiresAt } = idpSession;
  const subject = nameId?.value ?? name;
  const keyOf = isAddress(subject, nameId) ? addressKey : subjectKey;
  return {
    saml2ExpiresAt: new Date(expiresAt),
    saml2Id: id,
    saml2Subject: await keyOf(registrationId, subject),
    saml2IdpSession: JSON.stringify(idpSession),
  };
}

export function idpSessionIn(row: Row | null | undefined): Saml2IdpSession | undefined {
  return row?.saml2IdpSession ? JSON.parse(row.saml2IdpSession) : undefined;
}

/** When a SAML session must end, in milliseconds. A session that comes from JSON has it as text. */
export function endOf(session: object | null | undefined): number | undefined {
  const end = (session as Partial<Columns> | null | undefined)?.saml2ExpiresAt;
  return end ? +new Date(end) : undefined;
}

/** Within a transaction, another connection might have to wait for it to end. */
export async function findRow({ adapter }: Database, token: string): Promise<Row | null> {
  return (await getCurrentAdapter(adapter)).findOne<Row>({
    model: "session",
    where: [{ field: "token", value: token }],
  });
}

function findUnexpiredRows({ adapter }: Database, field: keyof Columns, value: string): Promise<Row[]> {
  const where: Where[] = [
    { field, value },
    { field: "expiresAt", operator: "gt", value: new Date() },
  ];
  return adapter.findMany<Row>({ model: "session", where, limit: NO_LIMIT });
}

/** Looks again until it finds no new row, since a session may have replaced itself in the meantime. */
export async function deleteRows(
  context: Pick<AuthContext, "adapter" | "internalAdapter">,
  field: keyof Columns,
  value: string,
  isMeant = (_: Row) => true,
): Promise<void> {
  const deleted = new Set<string>();
  for (let before = -1; deleted.size > before; ) {
    before = deleted.size;
    for (const row of await findUnexpiredRows(context, field, value)) {
      if (!isMeant(row) || deleted.has(row.token)) continue;
      // One by one, because only that runs the app's hooks and clears secondary storage for each.
      await context.internalAdapter.deleteSession(row.token);
      deleted.add(row.token);
    }
  }
}

interface AccountRow {
  readonly providerId: string;
  readonly accountId: string;
}

/** Without it, a registration called "google" would own the accounts of that provider. */
const PROVIDER_PREFIX = "saml2:";

export function accountRowFor(key: string): AccountRow {
  const [registration, accountId = ""] = key.split(":");
  return { providerId: PROVIDER_PREFIX + registration, accountId };
}

export function isSamlAccount({ providerId }: AccountRow): boolean {
  return providerId.startsWith(PROVIDER_PREFIX);
}

export function samlKeysIn(accounts: readonly AccountRow[]): string[] {
  return accounts
    .filter(isSamlAccount)
    .map((row) => `${row.providerId.slice(PROVIDER_PREFIX.length)}:${row.accountId}`);
}

// A logout cannot delete a row that is just being made from the session that it ends. Where no read asks our store, the
// logout leaves a note before it deletes, and the new session looks for one after it is written. One must see the other.
import type { AuthContext } from "better-auth";
import type { Saml2IdpSession } from "../../web/session/idp-session.js";
import { digest } from "../digest.js";
import { columnsFor } from "./rows.js";

type Context = Pick<AuthContext, "internalAdapter">;

/** Far longer than a request takes. */
const NOTE_MILLISECONDS = 300_000;

const noteFor = async (...parts: string[]): Promise<string> => `saml2-logout:${await digest(...parts)}`;

/** SAML Core 3.7.3.1: a logout that names indexes also means the sessions that have none, for which "" stands. */
const notesFor = (key: string, indexes: readonly string[]) => indexes.map((index) => noteFor(key, index.trim()));

/** @param key A session's `saml2Subject` or `saml2Id`. */
export async function noteLogout(
  { internalAdapter }: Context,
  key: string,
  indexes: readonly string[] = [],
): Promise<void> {
  const now = Date.now();
  const expiresAt = new Date(now + NOTE_MILLISECONDS);
  // Better Auth clears expired notes only when it looks one up.
  await internalAdapter.findVerificationValue(await noteFor(key));
  for (const note of indexes.length > 0 ? notesFor(key, [...indexes, ""]) : [noteFor(key)])
    await internalAdapter.createVerificationValue({ identifier: await note, value: `at:${now}`, expiresAt });
}

export async function wasLoggedOut({ internalAdapter }: Context, login: Saml2IdpSession): Promise<boolean> {
  const { saml2Id, saml2Subject } = await columnsFor(login);
  const indexes = login.sessionIndexes.length > 0 ? login.sessionIndexes : [""];
  for (const note of [noteFor(saml2Id), noteFor(saml2Subject), ...notesFor(saml2Subject, indexes)]) {
    const found = await internalAdapter.findVerificationValue(await note);
    if (found && Number(found.value.slice("at:".length)) >= login.issuedAt) return true;
  }
  return false;
}

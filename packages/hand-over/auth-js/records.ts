// Auth.js's session row has no place for an `idpSession`, so our store keeps it under the session's token.
import { sealData, unsealData } from "iron-session";
import type { Saml2Store } from "../../core/store/store.js";
import { isIdpSession, type Saml2IdpSession } from "../../web/session/idp-session.js";
import { digest } from "../digest.js";

// The key and the password both follow from the token, so the store holds neither a token nor anyone's name.
const keyFor = async (token: string): Promise<string> => `v1:auth-js:${await digest("key", token)}`;
const sealing = async (token: string) => ({ password: await digest("password", token), ttl: 0 });

export async function saveRecord(store: Saml2Store, token: string, idpSession: Saml2IdpSession): Promise<void> {
  const seconds = (idpSession.expiresAt - idpSession.issuedAt) / 1000;
  await store.set(await keyFor(token), await sealData(idpSession, await sealing(token)), seconds);
}

export async function readRecord(store: Saml2Store, token: string): Promise<Saml2IdpSession | undefined> {
  const seal = await store.get(await keyFor(token));
  const record = seal && (await unsealData(seal, await sealing(token)));
  return isIdpSession(record) ? record : undefined;
}

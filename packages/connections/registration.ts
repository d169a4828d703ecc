// Makes a connection's registration from the app's options, the customer's settings and the proved domains.
import { isDeepStrictEqual } from "node:util";
import { aliasOf, meanTheSame } from "../core/attribute-aliases.js";
import { readRelyingParty } from "../core/registration/relying-party.js";
import type { RelyingParty, RelyingPartyRegistrationOptions } from "../core/registration/types.js";
import { expandLocations } from "../web/registrations/locations.js";
import type { Site } from "../web/settings/site.js";
import { assertingPartyOf } from "./idp.js";
import { type KeyPair, newKeyPair, sealFor, unsealFor } from "./secrets.js";
import type { Service } from "./service.js";
import { type IdpSettings, provedDomains, type StoredChanges, type StoredConnection } from "./storage/connections.js";
import type { Saml2ConnectionRegistration } from "./types.js";

export type Registration = RelyingPartyRegistrationOptions & { readonly registrationId: string };
type Keeper = Pick<Service, "options" | "secrets" | "connections" | "log">;

/** A connection with its secrets decrypted. */
export interface Connection extends StoredConnection {
  /** The options for all connections, with this one's over them. */
  readonly appOptions: Saml2ConnectionRegistration;
  readonly key: KeyPair | undefined;
  /** It has a key or a secret option that none of today's secrets opens. It then does without. */
  readonly hasLostSecrets: boolean;
  /** One of them is still under an older secret, since the database did not take it back. */
  readonly hasStaleSecrets: boolean;
}

export const LOST_SECRETS = {
  message: "Its private keys were encrypted with a secret that the app no longer has.",
  fix: "Put that secret back at the end of the list, and run `check()` before you remove it.",
};

/** What an older secret encrypted is encrypted again, so that the secret can be retired. */
export async function openConnection(keeper: Keeper, stored: StoredConnection): Promise<Connection> {
  const { id, sealedKey, sealedOptions } = stored;
  let hasStaleSecrets = false;
  async function open<T extends object>(
    column: "sealed_key" | "sealed_options",
    sealed: string | null,
  ): Promise<T | undefined> {
    const opened = sealed === null ? undefined : await unsealFor<T>(keeper.secrets(), id, sealed);
    // If this fails, the next reader tries again.
    if (opened?.isStale)
      await keeper.connections
        .replaceSealed(id, column, sealed, await sealFor(keeper.secrets(), id, opened.value))
        .catch(() => {
          hasStaleSecrets = true;
        });
    return opened?.value;
  }
  const key = await open<KeyPair>("sealed_key", sealedKey);
  const secretOptions = await open<Saml2ConnectionRegistration>("sealed_options", sealedOptions);
  const hasLostSecrets = (sealedKey !== null && !key) || (sealedOptions !== null && !secretOptions);
  if (hasLostSecrets)
    keeper.log.sparingly("lost secrets", `The connection ${id}: ${LOST_SECRETS.message} ${LOST_SECRETS.fix}`);
  const appOptions = layered(keeper.options.registration ?? {}, { ...stored.options, ...secretOptions });
  return { ...stored, appOptions, key, hasLostSecrets, hasStaleSecrets };
}

/** Groups of options, such as `allow`, are joined one by one. */
export function layered<T extends object>(below: T, above: Partial<T>): T {
  const isGroup = (value: unknown): value is object =>
    typeof value === "object" && value !== null && !Array.isArray(value);
  const joined = Object.entries(above).flatMap(([name, value]) => {
    const other = below[name as keyof T];
    return value === undefined ? [] : [[name, isGroup(value) && isGroup(other) ? { ...other, ...value } : value]];
  });
  return { ...below, ...Object.fromEntries(joined) };
}

/** The options as they are stored. Keys and certificates are read from base64 as they are from bytes. */
export async function toStoredOptions(
  secrets: readonly [string, ...string[]],
  id: string,
  given: Saml2ConnectionRegistration,
): Promise<Pick<StoredChanges, "options" | "sealedOptions">> {
  const json = JSON.stringify(given, function (this: Record<string, unknown>, name, value) {
    const original = this[name];
    return original instanceof Uint8Array ? bytesAsText(Buffer.from(original)) : value;
  });
  const { signingCredentials, decryptionCredentials, proxy, ...options } = JSON.parse(
    json,
  ) as Saml2ConnectionRegistration;
  // A proxy's URL may hold a password.
  const secret = { signingCredentials, decryptionCredentials, proxy };
  const hasSecrets = Object.values(secret).some((value) => value !== undefined);
  return { options, sealedOptions: hasSecrets ? await sealFor(secrets, id, secret) : undefined };
}

function bytesAsText(bytes: Buffer): string {
  return bytes.toString(bytes.every((byte) => byte > 0 && byte < 0x80) ? "latin1" : "base64");
}

/** @param idp Without one, only our own side of the result can be used. */
export function registrationOf(connection: Connection, idp: IdpSettings | null): Registration {
  const { id, name, preferences, key, appOptions } = connection;
  const { assertingParty: demands, signingCredentials, decryptionCredentials = [], ...fixed } = appOptions;
  const chosen: Omit<Registration, "registrationId" | "assertingParty"> = {
    displayName: name,
    singleLogout: preferences.singleLogout ?? false,
    principalNameAttribute: idp?.nameAttribute,
    attributeAliases: idp?.aliases,
    attributeSeparators: idp?.groupSeparator ? { groups: idp.groupSeparator } : undefined,
  };
  const registration = layered(chosen, fixed);
  // The key still decrypts when it is no longer offered, since the IdP may go on using it.
  const own = key ? [{ ...key, publish: offersEncryption(connection) }] : [];
  return {
    ...registration,
    allow: { ...registration.allow, privateNetwork: registration.allow?.privateNetwork ?? false },
    registrationId: id,
    assertingParty: idp ? assertingPartyOf(idp, demands) : {},
    signingCredentials: signingCredentials ?? (key ? [key] : []),
    decryptionCredentials: [...decryptionCredentials, ...own],
    domains: provedDomains(connection),
    allowedDomains: provedDomains(connection),
  };
}

/** Whether a name may mean another person to the app once `after` is live in place of `before`. */
export function namesOthers(before: Connection, after: Connection): boolean {
  return Boolean(
    before.live && after.live && !isDeepStrictEqual(namingOf(before, before.live), namingOf(after, after.live)),
  );
}

/** All that decides where a name comes from. An alias can put another attribute behind it, and a separator cut it. */
function namingOf(connection: Connection, idp: IdpSettings): unknown[] {
  const { principalNameAttribute: name, attributeAliases, attributeSeparators } = registrationOf(connection, idp);
  if (name === undefined) return [idp.party.entityId];
  const aliases = new Map(Object.entries(attributeAliases ?? {}));
  const sourceOf = (wanted: string): string => aliases.get(aliasOf(wanted) ?? wanted) ?? wanted;
  const separators = Object.entries(attributeSeparators ?? {}).filter(([other]) =>
    meanTheSame(sourceOf(other), sourceOf(name)),
  );
  return [idp.party.entityId, name, sourceOf(name), separators];
}

function offersEncryption({ preferences, appOptions }: Connection): boolean {
  return (
    preferences.encryption === true ||
    (appOptions.require?.encryptedAssertion === true && !appOptions.decryptionCredentials)
  );
}

/** Our side, with the URLs that the customer's admin must enter. */
export async function ourSideOf(site: Site, connection: Connection): Promise<RelyingParty> {
  return expandLocations(await readRelyingParty(registrationOf(connection, null)), site.origin, site.paths);
}

/** Making a key takes a quarter of a second, and most connections never use one. */
export function needsKey(connection: Connection, idp: IdpSettings | null): boolean {
  const {
    authnRequest,
    signMetadata,
    singleLogout = connection.preferences.singleLogout,
    signingCredentials,
  } = connection.appOptions;
  const signs = (authnRequest?.signed ?? idp?.party.wantAuthnRequestsSigned) || signMetadata || singleLogout;
  return !connection.key && (offersEncryption(connection) || Boolean(signs && !signingCredentials));
}

/** Replaces a key that was lost. Of two that are made at once, the first stays. */
export async function makeKey({ connections, secrets }: Keeper, { id, key, sealedKey }: Connection): Promise<void> {
  if (!key)
    await connections.replaceSealed(id, "sealed_key", sealedKey, await sealFor(secrets(), id, await newKeyPair(id)));
}

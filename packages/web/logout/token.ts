// Joins a logout message with the registration and the URL that it is to be checked against.
import type { LogoutToken } from "../../core/logout/inbound.js";
import { spellingsOf } from "../registrations/locations.js";
import type { RegistrationEntry } from "../registrations/registry.js";
import { activate } from "../route/registration.js";
import { receivedAt, type Target } from "../route/target.js";
import type { Site } from "../settings/site.js";

export type LogoutMessage = Pick<LogoutToken, "root" | "querySignature" | "overSoap">;

export async function toLogoutToken(
  site: Site,
  target: Target,
  entry: RegistrationEntry,
  message: LogoutMessage,
  clockSkewSeconds: number,
): Promise<LogoutToken> {
  const registration = await activate(site, entry);
  const locations = [registration.singleLogoutServiceLocation, ...spellingsOf(receivedAt(site, target), site.paths)];
  return { ...message, registration, locations, now: new Date(), clockSkewSeconds };
}

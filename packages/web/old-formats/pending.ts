// Opens a login or logout that began under an earlier format.
import { hkdfSync } from "node:crypto";
import type { Cookies } from "../http/cookies.js";
import { unseal } from "../http/sealed.js";
import type { Site } from "../settings/site.js";

type Kind = "login" | "logout";

/** Format 1 gave each a cookie named for its tag, which was the whole ID and the RelayState too. */
export const FORMAT_1_TAG = /^[0-9a-z]{9}[0-9a-f]{40}$/;

export function format1Cookies(site: Site, cookies: Cookies, kind: Kind): { name: string; tag: string }[] {
  const prefix = `${site.cookiePrefix}_${kind}_`;
  return Object.keys(cookies)
    .map((name) => ({ name, tag: name.slice(prefix.length) }))
    .filter(({ name, tag }) => name.startsWith(prefix) && FORMAT_1_TAG.test(tag));
}

export async function openFormat1<T>(site: Site, kind: Kind, sealed: string): Promise<T | undefined> {
  const { jwtDecrypt } = await import("jose/jwt/decrypt");
  const rules = {
    audience: site.origin + site.paths.basePath,
    keyManagementAlgorithms: ["dir"],
    contentEncryptionAlgorithms: ["A256GCM"],
  };
  for (const secret of site.secrets) {
    const key = new Uint8Array(hkdfSync("sha256", secret, "", `next-saml2 ${kind} state v1`, 32));
    const opened = await jwtDecrypt<{ state: { replaces?: { exp: number } } }>(sealed, key, rules).catch(
      () => undefined,
    );
    if (!opened) continue;
    const { replaces, ...state } = opened.payload.state;
    return withTodaysNames({ ...state, replaces: replaces && { ...replaces, expiresAt: replaces.exp } }) as T;
  }
  return undefined;
}

export async function openFormat2Login<T>(site: Site, sealed: string): Promise<T | undefined> {
  const state = await unseal<Record<string, unknown>>(site, "login", sealed, 2);
  return state && (withTodaysNames(state) as T);
}

function withTodaysNames({ marks, restarted, replaces, ...state }: Record<string, unknown>): object {
  return { ...state, storeState: marks, fromTile: restarted, endsSession: replaces };
}

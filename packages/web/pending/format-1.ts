// Opens a login or logout that began under format 1, which gave each a cookie named for its tag.
import { hkdfSync } from "node:crypto";
import type { Cookies } from "../http/cookies.js";
import type { Site } from "../settings/site.js";
import type { Kind } from "./slots.js";
import { FORMAT_1_TAG } from "./tag.js";

interface State {
  readonly replaces?: { readonly exp: number };
}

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
    const opened = await jwtDecrypt<{ state: State }>(sealed, key, rules).catch(() => undefined);
    if (!opened) continue;
    const { replaces, ...state } = opened.payload.state;
    return { ...state, replaces: replaces && { ...replaces, expiresAt: replaces.exp } } as T;
  }
  return undefined;
}

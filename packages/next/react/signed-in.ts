// What a script can learn of the session: from the screen cookie at no cost, and from the server with one request.

import type { Paths } from "../../web/settings/paths.js";
import { appEnding, SCREEN_COOKIE_ENDING, statusPath } from "../../web/settings/screen.js";

/** As `name=value`. It is the same for as long as one user is signed in. */
export function readScreenCookie(paths: Paths): string | undefined {
  const ending = appEnding(location.origin, paths);
  return document.cookie.split("; ").find((pair) => pair.includes(`${SCREEN_COOKIE_ENDING}=`) && pair.endsWith(ending));
}

/** For a session that ended on the server alone. The other tabs then know too. */
export function removeScreenCookie(pair: string): void {
  // biome-ignore lint/suspicious/noDocumentCookie: The Cookie Store API is missing on plain http and in older browsers.
  document.cookie = `${pair}; Max-Age=0; Path=/${location.protocol === "https:" ? "; Secure" : ""}`;
}

/** `undefined` if the server did not say. A yes also restores a missing screen cookie. */
export async function askIfSignedIn(paths: Paths): Promise<boolean | undefined> {
  try {
    const response = await fetch(statusPath(paths), { headers: { accept: "application/json" }, cache: "no-store" });
    const { signedIn } = await response.json();
    return typeof signedIn === "boolean" ? signedIn : undefined;
  } catch {
    return undefined;
  }
}

/** Whether the current page opens without a session. */
export async function isPagePublic(): Promise<boolean> {
  const response = await fetch(location.href, { redirect: "manual", cache: "no-store" }).catch(() => undefined);
  void response?.body?.cancel();
  return response?.ok ?? false;
}

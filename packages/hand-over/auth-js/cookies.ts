// Picks out Auth.js's cookies, whose names differ by version, by scheme and by configuration.
import type { Config } from "./types.js";

const DEFAULT_NAMES = {
  sessionToken: /^(__Secure-)?(authjs|next-auth)\.session-token$/,
  callbackUrl: /^(__Secure-)?(authjs|next-auth)\.callback-url$/,
};

/** A large JWT is split into pieces of 4 kB, and Node takes 16 kB of headers. */
const PIECES = [0, 1, 2, 3, 4];

export function isCookie(config: Config | undefined, kind: keyof typeof DEFAULT_NAMES, name: string): boolean {
  const configured = config?.cookies?.[kind]?.name;
  return configured ? name === configured : DEFAULT_NAMES[kind].test(name);
}

const nameOf = (setCookie: string): string => setCookie.slice(0, setCookie.indexOf("="));
const wholeName = (setCookie: string): string => nameOf(setCookie).replace(/\.\d+$/, "");

/** Only these go on to the browser. A new CSRF cookie would break the forms that it has open. */
export function sessionCookiesIn(config: Config | undefined, response: Response): string[] {
  return response.headers.getSetCookie().filter((cookie) => isCookie(config, "sessionToken", wholeName(cookie)));
}

/** Auth.js joins every piece that it is shown, and the IdP's POST does not show us which ones the browser has. */
export function expireOtherPieces(cookies: readonly string[]): string[] {
  const [first] = cookies;
  if (!first) return [];
  const attributes = first.split("; ").filter((part, index) => index > 0 && !/^(expires|max-age)=/i.test(part));
  return [wholeName(first), ...PIECES.map((piece) => `${wholeName(first)}.${piece}`)]
    .filter((name) => !cookies.map(nameOf).includes(name))
    .map((name) => [`${name}=`, "Max-Age=0", ...attributes].join("; "));
}

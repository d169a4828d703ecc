// Sends SCIM requests to an app on this machine, and says what to fix when one fails.
import { unlessItThrows } from "../../../core/errors/attempt.js";
import { messageOf } from "../../../core/errors/text.js";
import { readAtMost } from "../../../core/http/stream.js";
import { isLoopback, toUrl } from "../../../core/http/urls.js";
import { LIMITS } from "../../../core/limits.js";

/** Where the development IdP provisions its users: what `directory.createToken()` returned. */
export interface ScimTarget {
  readonly url: string;
  readonly token: string;
}

/** `next dev` compiles the route at its first request. */
const WAIT_SECONDS = 60;

/** Takes the two values as they are pasted. Only loopback is accepted, so no made-up user reaches a real app. */
export function readTarget(given: ScimTarget): ScimTarget {
  const url = toUrl(String(given.url ?? "").trim());
  if (!url || !/^https?:$/.test(url.protocol) || !isLoopback(url) || url.username || url.password)
    throw new Error("The SCIM URL must be on this machine, such as http://localhost:3000/api/saml2/scim.");
  const [, token] = /^\s*(?:Bearer\s+)?([!-~]+)\s*$/i.exec(given.token ?? "") ?? [];
  if (!token) throw new Error("The SCIM token must be the one word that directory.createToken() returned as `token`.");
  return { url: url.origin + url.pathname.replace(/\/+$/, ""), token };
}

async function exchange(
  { url, token }: ScimTarget,
  method: string,
  path: string,
  body: object | undefined,
): Promise<{ status: number; text: string }> {
  const response = await fetch(url + path, {
    method,
    headers: { authorization: `Bearer ${token}`, "content-type": "application/scim+json" },
    body: body ? JSON.stringify(body) : null,
    // A redirect could lead off this machine.
    redirect: "manual",
    signal: AbortSignal.timeout(WAIT_SECONDS * 1000),
  });
  const bytes = await readAtMost((response.body ?? []) as AsyncIterable<Uint8Array>, LIMITS.messageBytes, () => {
    throw new Error(`more than ${LIMITS.messageBytes} bytes`);
  });
  return { status: response.status, text: bytes.toString() };
}

function adviceFor(status: number): string {
  if (status >= 500) return "Look in the app's log.";
  const isTurnedAway = status === 401 || status === 403 || (status >= 300 && status < 400);
  return isTurnedAway
    ? "Check the URL, and that the app's gate lists SCIM's path as public."
    : "Check the URL, and that the app has SCIM's route file.";
}

/** Resolves to the answer's JSON, which is empty for a 204. */
export async function sendScim<T>(target: ScimTarget, method: string, path: string, body?: object): Promise<T> {
  const { status, text } = await exchange(target, method, path, body).catch((error) => {
    const cause = error.cause?.code ?? messageOf(error.cause ?? error);
    throw new Error(`There was no usable answer from ${target.url} (${cause}). Is the app running?`);
  });
  const json = status === 204 ? {} : unlessItThrows(() => JSON.parse(text));
  if (status === 204 || (status < 300 && Array.isArray(json?.schemas))) return json;
  if (typeof json?.detail === "string") throw new Error(`The app answered ${status}: ${json.detail}`);
  throw new Error(`${target.url} answered ${status}, and not in SCIM. ${adviceFor(status)}`);
}

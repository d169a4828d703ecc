// Keeps what needed a session out of shared caches, which would serve it to anyone.
import { unlessItThrows } from "../../core/errors/attempt.js";
import { NO_STORE } from "../pages/page.js";

/** Cache-Control, and the headers that a CDN or nginx obeys in its place (RFC 9213). */
const CACHE_HEADER = /(^|-)cache-control$|^(surrogate|edge)-control$|^x-accel-expires$/i;

/** What to send instead of a header that the app has set. The app may still let the browser keep a copy. */
export function privateValue<T>(name: string, value: T): T | string {
  if (!CACHE_HEADER.test(name)) return value;
  if (name.toLowerCase() !== "cache-control") return /^x/i.test(name) ? "0" : "no-store";
  const directives = String(value).match(/[^\s,"]+("[^"]*")?/g) ?? [];
  return ["private", ...directives.filter((directive) => !/^(private|public|s-maxage)\b/i.test(directive))].join(", ");
}

/** Changes the answer itself where it can, since the app may go on to use what its own class adds to a Response. */
export function keptPrivate(answer: Response): Response {
  const change = (response: Response): Response => {
    const { headers } = response;
    // It takes the place of Next.js's own header, whose no-store keeps the Back button from showing a dynamic page.
    headers.set("cache-control", headers.get("cache-control") ?? NO_STORE["cache-control"]);
    for (const [name, value] of [...headers]) if (CACHE_HEADER.test(name)) headers.set(name, privateValue(name, value));
    return response;
  };
  // The headers of a redirect, or of what `fetch` gave, are immutable.
  return unlessItThrows(() => change(answer)) ?? change(new Response(answer.body, answer));
}

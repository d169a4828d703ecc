// Tells what kind of request a browser is making, from its fetch metadata.

export type RequestHeaders = Pick<Headers, "get" | "has">;

export function isPrefetch(headers: RequestHeaders): boolean {
  return /prefetch/i.test(headers.get("sec-purpose") ?? headers.get("purpose") ?? "");
}

/** A CORS preflight, by which a browser asks whether it may send a request from another origin. */
export function isPreflight({ method, headers }: Request): boolean {
  return method === "OPTIONS" && headers.has("origin") && headers.has("access-control-request-method");
}

/**
 * A navigation that a service worker fetches in the browser's place can lose its mode to "same-origin" (Fetch, the
 * Request constructor). It keeps the headers that only a navigation is given.
 */
function isPassedOnNavigation(headers: RequestHeaders): boolean {
  if (headers.get("sec-fetch-mode") !== "same-origin") return false;
  return headers.has("upgrade-insecure-requests") || /^text\/html,application\/xhtml/.test(headers.get("accept") ?? "");
}

/** A request that shows it comes from a page's script or markup, which cannot follow a redirect to the IdP. */
export function isBackground(headers: RequestHeaders): boolean {
  if (isPrefetch(headers)) return true;
  const mode = headers.get("sec-fetch-mode");
  if (mode === "navigate" || isPassedOnNavigation(headers)) return false;
  // Node's own fetch sends a mode too, but only a browser sends the rest.
  return mode !== null && (headers.has("sec-fetch-dest") || headers.has("sec-fetch-site"));
}

/** Whether a browser is loading a page. Plain-http hosts get no fetch metadata, so Accept decides there. */
export function isNavigation(headers: RequestHeaders): boolean {
  return (
    !isBackground(headers) &&
    (headers.get("sec-fetch-mode") === "navigate" || /text\/html/i.test(headers.get("accept") ?? ""))
  );
}

/** `undefined` when the client does not say. A browser always says, for a POST. */
export function isSameOrigin(headers: RequestHeaders, origin: string): boolean | undefined {
  const site = headers.get("sec-fetch-site");
  const sender = headers.get("origin");
  // A page with `Referrer-Policy: no-referrer` sends the origin "null", even to itself.
  if (site !== null) return site === "same-origin" && [null, "null", origin].includes(sender);
  return sender === null ? undefined : sender === origin;
}

export function isRead(method: string | undefined): boolean {
  return method === "GET" || method === "HEAD";
}

/**
 * Word and Excel try a link themselves, without the browser's cookies. They give up at a 401, and after a redirect they
 * open the browser at its end, where the login that they began cannot finish.
 */
export function isOfficeLinkCheck(method: string | undefined, headers: RequestHeaders): boolean {
  return (
    (isRead(method) || method === "OPTIONS") &&
    /ms-office|^Microsoft Office (Word|Excel|PowerPoint|\w+ Discovery)/i.test(headers.get("user-agent") ?? "") &&
    !["mode", "site", "dest"].some((name) => headers.has(`sec-fetch-${name}`))
  );
}

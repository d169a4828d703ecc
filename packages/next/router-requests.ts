// Adds the headers of Next.js's router to what the browser says of a request.
import * as browser from "../web/http/requests.js";

/** The gate sees only the browser's own prefetches, since Next.js hides its router's from it. */
export function isPrefetch(headers: browser.RequestHeaders): boolean {
  return headers.has("next-router-prefetch") || browser.isPrefetch(headers);
}

export function isBackground(headers: browser.RequestHeaders): boolean {
  if (isPrefetch(headers) || headers.has("rsc") || headers.has("next-action")) return true;
  return browser.isBackground(headers) || (headers.has("next-url") && headers.get("sec-fetch-mode") !== "navigate");
}

export function isNavigation(headers: browser.RequestHeaders): boolean {
  return !isBackground(headers) && browser.isNavigation(headers);
}

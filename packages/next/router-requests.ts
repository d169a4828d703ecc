// Adds the headers of Next.js's router to what the browser says of a request.
import * as browser from "../web/http/requests.js";
import { ROUTER_HEADERS } from "./internals.js";

/** The gate sees only the browser's own prefetches, since Next.js hides its router's from it. */
export function isPrefetch(headers: browser.RequestHeaders): boolean {
  return headers.has(ROUTER_HEADERS.prefetch) || browser.isPrefetch(headers);
}

export function isBackground(headers: browser.RequestHeaders): boolean {
  if (isPrefetch(headers) || headers.has(ROUTER_HEADERS.appData) || headers.has(ROUTER_HEADERS.action)) return true;
  return (
    browser.isBackground(headers) || (headers.has(ROUTER_HEADERS.url) && headers.get("sec-fetch-mode") !== "navigate")
  );
}

export function isNavigation(headers: browser.RequestHeaders): boolean {
  return !isBackground(headers) && browser.isNavigation(headers);
}

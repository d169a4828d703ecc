// OpenNext decodes a request's query once too often, so that an escaped `&` splits a value and a `#` ends the query.
import { toUrl } from "../../core/http/urls.js";

/** The request with its query as the browser sent it. Whoever could forge the header could write the query as well. */
export function withOriginalQuery(request: Request): Request {
  const original = request.method === "GET" && toUrl(request.headers.get("x-opennext-initial-url") ?? "");
  if (!original) return request;
  return new Request(new URL(original.search || "?", request.url), { headers: request.headers });
}

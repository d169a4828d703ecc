// The request that server code is running for: the one that it passes, or else the App Router's.
// Next.js's modules are imported on use, so that the root entry also loads in plain Node.

import type { RequestHeaders } from "../web/http/requests.js";
import { currentWork, skipPrerender } from "./internals.js";
import { headersOf, type Saml2Request } from "./request-headers.js";
import { currentSimulation } from "./simulation.js";

export interface CurrentRequest {
  readonly headers: RequestHeaders;
  /** The path and query, without `basePath` or `locale`. */
  readonly path?: string | undefined;
  /** The locale that the Pages Router's `i18n` found in front of the path. */
  readonly locale?: string | undefined;
  /** Whether a Server Action or a route handler is running. */
  readonly isAction?: boolean;
  /** While a page renders, an object that belongs to this one request. */
  readonly render?: object | undefined;
}

const NO_REQUEST =
  "next-saml2 cannot see a request here. In the Pages Router, use getPrincipal(req), protectPage or protectApi. " +
  'In a unit test, use runAs from "next-saml2/testing".';

export async function currentRequest(): Promise<CurrentRequest> {
  if (currentSimulation()) return { headers: headersOf({ headers: { accept: "text/html" } }) };

  const work = await currentWork();
  let headers: Headers;
  try {
    headers = await (await import("next/headers")).headers();
  } catch (cause) {
    // Within a request or a build, Next.js steers by what `headers()` throws.
    throw work ? cause : new Error(NO_REQUEST, { cause });
  }
  await skipPrerender();

  const request = work?.type === "request" ? work : undefined;
  return {
    headers,
    path: request?.url && request.url.pathname + request.url.search,
    isAction: work?.phase === "action",
    render: request?.phase === "render" ? request : undefined,
  };
}

export async function givenRequest(request: Saml2Request): Promise<CurrentRequest> {
  await skipPrerender();
  return { headers: headersOf(request) };
}

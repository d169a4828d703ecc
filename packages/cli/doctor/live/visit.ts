// Asks the running app for a URL as a signed-out browser would. It never sends a request to any other origin.
import { request as httpRequest, type IncomingMessage } from "node:http";
import { request as httpsRequest } from "node:https";
import { toUrl } from "../../../core/http/urls.js";

export const PAGE_LOAD = {
  accept: "text/html,application/xhtml+xml,*/*;q=0.8",
  "sec-fetch-mode": "navigate",
  "sec-fetch-dest": "document",
  "sec-fetch-site": "none",
};

const MAX_REDIRECTS = 10;
const MAX_BODY_BYTES = 4 * 2 ** 20;
/** `next dev` compiles a page at the first request for it. */
const TIME_LIMIT_SECONDS = 60;

export interface Target {
  /** Where the requests go. */
  readonly origin: string;
  /** The origins that the app gives as its own. A redirect to one of them is followed at `origin`. */
  readonly aliases: readonly string[];
}

export interface Answer {
  readonly status: number;
  readonly body: string;
  /** Where a redirect that was not followed leads. */
  readonly location: URL | undefined;
}

export interface Visit extends Answer {
  /** The paths that were asked for, in order. */
  readonly trail: readonly string[];
  readonly loops: boolean;
}

async function readBody(response: IncomingMessage): Promise<string> {
  // A stream of events never ends.
  const endless = response.headers["content-type"]?.startsWith("text/event-stream");
  let body = "";
  for await (const chunk of endless ? [] : response.setEncoding("utf8")) {
    body += chunk;
    if (body.length > MAX_BODY_BYTES) break;
  }
  response.destroy();
  return body;
}

/** One request. It does not use `fetch`, which would replace the Sec-Fetch-Mode header with its own. */
export async function send(
  url: URL,
  { headers = {}, form }: { headers?: Record<string, string>; form?: URLSearchParams } = {},
): Promise<Answer & { cookies: string[] }> {
  const options = {
    method: form ? "POST" : "GET",
    headers: { ...PAGE_LOAD, ...(form && { "content-type": "application/x-www-form-urlencoded" }), ...headers },
    agent: false,
    signal: AbortSignal.timeout(TIME_LIMIT_SECONDS * 1000),
  };
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) =>
      (url.protocol === "https:" ? httpsRequest : httpRequest)(url, options, resolve)
        .on("error", reject)
        .end(form?.toString()),
    );
    const { statusCode: status = 0, headers: received } = response;
    const location =
      status >= 300 && status < 400 && received.location ? toUrl(received.location, url.href) : undefined;
    return { status, location, cookies: received["set-cookie"] ?? [], body: await readBody(response) };
  } catch (error) {
    if (options.signal.aborted) throw new Error(`no answer within ${TIME_LIMIT_SECONDS} seconds`);
    throw error;
  }
}

/** Follows redirects within the app, with the cookies that they set, until `stopsAt` accepts where one leads. */
export async function visit(
  { origin, aliases }: Target,
  path: string,
  stopsAt: (location: URL) => boolean,
): Promise<Visit> {
  const jar = new Map<string, string>();
  const trail: string[] = [];
  let url = new URL(origin + path);
  while (true) {
    trail.push(url.pathname);
    const { cookies, ...answer } = await send(url, {
      headers: jar.size ? { cookie: [...jar.values()].join("; ") } : {},
    });
    for (const cookie of cookies) jar.set(cookie.replace(/=.*/s, ""), cookie.replace(/;.*/s, ""));
    const { location } = answer;
    const follows = location && [origin, ...aliases].includes(location.origin) && !stopsAt(location);
    if (!follows || trail.length > MAX_REDIRECTS) return { ...answer, trail, loops: Boolean(follows) };
    url = new URL(origin + location.pathname + location.search);
  }
}

/** The code on one of our error pages. */
export function errorCodeOf({ body }: Answer): string | undefined {
  return /<dt>Error code<\/dt><dd><code>(\w+)</.exec(body)?.[1];
}

/** What happened, for a report. */
export function describe(answer: Answer & Partial<Visit>): string {
  const { status, location, trail = [], loops } = answer;
  if (loops) return `a loop of redirects: ${trail.slice(0, 4).join(" > ")} > ...`;
  const code = errorCodeOf(answer);
  const outcome = location ? `a ${status} redirect to ${location.origin}${location.pathname}` : `status ${status}`;
  return [outcome, code && `with our error ${code}`, trail.length > 1 && `at ${trail.at(-1)}`]
    .filter(Boolean)
    .join(" ");
}

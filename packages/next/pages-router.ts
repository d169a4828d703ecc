// Demands a user in the Pages Router. Nothing that is thrown there becomes a redirect, so these wrap the app's code.
import type {
  GetServerSideProps,
  GetServerSidePropsContext,
  GetServerSidePropsResult,
  NextApiHandler,
  NextApiRequest,
  NextApiResponse,
} from "next";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import { privateValue } from "../web/access/caching.js";
import { forbidden, formNotSent, signInRequired } from "../web/access/refusals.js";
import { isOfficeLinkCheck, isRead } from "../web/http/requests.js";
import { blankPage, NO_STORE, redirectTo } from "../web/pages/page.js";
import type { Guard, Refusal, Saml2RequireOptions } from "./guard.js";
import { ROUTER_HEADERS } from "./internals.js";
import { headersOf } from "./request-headers.js";
import { isBackground, isNavigation } from "./router-requests.js";

type NodeRequest = GetServerSidePropsContext["req"];
type NodeResponse = GetServerSidePropsContext["res"];

export type ProtectedPage<Props> = (
  context: GetServerSidePropsContext,
  principal: Saml2AuthenticatedPrincipal,
) => GetServerSidePropsResult<Props> | Promise<GetServerSidePropsResult<Props>>;

export type ProtectedApi<Body> = (
  request: NextApiRequest,
  response: NextApiResponse<Body>,
  principal: Saml2AuthenticatedPrincipal,
) => unknown;

export function protectPage<Props extends object>(
  guard: Guard,
  getProps: ProtectedPage<Props>,
  options: Saml2RequireOptions,
): GetServerSideProps<Props> {
  return async (context) => {
    const { req, res } = context;
    const headers = headersOf(req);
    const locale = context.locale === context.defaultLocale ? undefined : context.locale;
    const verdict = await guard({ headers, path: req.url, locale }, options, "protectPage");
    if (verdict.outcome === "allowed") {
      keepPrivate(res);
      return getProps(context, verdict.principal);
    }

    // When its request for a page's data fails, the router loads the page itself, at the URL that the user sees.
    const isLoad =
      !headers.has(ROUTER_HEADERS.pagesData) && !isBackground(headers) && !isOfficeLinkCheck(req.method, headers);
    if (verdict.outcome !== "forbidden" && isLoad)
      return { redirect: { destination: verdict.loginUrl, statusCode: 302 } };
    await refuse(req, res, verdict);
    // Next.js renders nothing for a response that has ended, but it still wants a result.
    return { props: {} as Props };
  };
}

export function protectApi<Body>(
  guard: Guard,
  handler: ProtectedApi<Body>,
  options: Saml2RequireOptions,
): NextApiHandler<Body> {
  return async (req, res) => {
    const headers = headersOf(req);
    const verdict = await guard({ headers, path: req.url }, options, "protectApi");
    if (verdict.outcome === "allowed") {
      keepPrivate(res);
      return handler(req, res, verdict.principal);
    }
    await refuse(req, res, verdict);
  };
}

/** Holds for the headers that the app's code goes on to set, too. Node's `writeHead` sets them in this way. */
function keepPrivate(res: NodeResponse | undefined): void {
  // An app's unit test may pass no response.
  const setHeader = res?.setHeader?.bind(res);
  if (!res || !setHeader) return;
  res.setHeader = (name, value) => setHeader(name, privateValue(name, value));
  res.setHeader("cache-control", res.getHeader?.("cache-control") ?? NO_STORE["cache-control"]);
}

async function refuse(req: NodeRequest, res: NodeResponse, refusal: Refusal): Promise<void> {
  const answer = await answerFor(req, refusal);
  const body = await answer.text();
  res.writeHead(answer.status, Object.fromEntries(answer.headers)).end(body);
}

function answerFor(req: NodeRequest, refusal: Refusal): Response | Promise<Response> {
  const headers = headersOf(req);
  if (refusal.outcome === "forbidden") return forbidden(refusal.site, isNavigation(headers));
  if (isOfficeLinkCheck(req.method, headers)) return blankPage();
  if (!isNavigation(headers)) return signInRequired();
  return isRead(req.method) ? redirectTo(refusal.loginUrl, 302) : formNotSent(refusal.site, headers, refusal.login);
}

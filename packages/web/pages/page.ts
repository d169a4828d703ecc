// The frame and headers of every page of ours, and the answers that are not pages.
import type { Branding } from "../settings/branding.js";
import type { Look } from "../settings/site.js";
import { sha256 } from "../sha256.js";
import { accentStyle } from "./accent.js";
import { Html, html } from "./html.js";
import { STYLE } from "./style.js";

export const NO_STORE = { "cache-control": "private, no-store" } as const;

export interface Page {
  readonly title: string;
  readonly body: Html;
  /** @defaultValue "en" */
  readonly language?: string;
  readonly status?: number;
  readonly wide?: boolean;
  /** A fixed script. */
  readonly script?: string;
  /** Whether another site may show the page in a frame. */
  readonly framed?: boolean;
  /** Fixed rules to add to the style sheet. */
  readonly style?: string;
  /** Fixed additions to the content security policy, such as `form-action 'self'`. */
  readonly directives?: readonly string[];
}

export async function page(content: Page, { appName, logo, accentColor }: Branding = {}): Promise<Response> {
  const { title, body, language = "en", status = 200, wide, script, framed, directives = [] } = content;
  const style = STYLE + (accentColor ? accentStyle(accentColor) : "") + (content.style ?? "");
  // No form-action: Chromium applies it to the redirects that follow, and an IdP may send the browser anywhere.
  const policy = [
    "default-src 'none'",
    "base-uri 'none'",
    `style-src 'sha256-${await sha256(style)}'`,
    script && `script-src 'sha256-${await sha256(script)}'`,
    logo && `img-src ${logo.source}`,
    !framed && "frame-ancestors 'none'",
    ...directives,
  ].filter(Boolean);
  const image = logo && html`<img src="${logo.url}" alt="" referrerpolicy="no-referrer">`;
  const document = html`<!doctype html>
<html lang="${language}" dir="auto">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><meta name="robots" content="noindex">
<title>${title}${appName && ` · ${appName}`}</title><style>${new Html(style)}</style></head>
<body><main${wide && html` class="wide"`}>${(appName || logo) && html`<header>${image}${appName}</header>`}<h1>${title}</h1>
${body}
</main>${script && html`<script>${new Html(script)}</script>`}</body>
</html>
`;
  const headers = {
    ...NO_STORE,
    "content-type": "text/html; charset=utf-8",
    "content-security-policy": policy.join("; "),
    "referrer-policy": "strict-origin",
    "x-content-type-options": "nosniff",
  };
  return new Response(document.text, { status, headers });
}

/**
 * A page in the app's look and the visitor's language, which ends with a way back to the app.
 *
 * @param content Its `back` is that link's target, by default the home page. `false` if the body has such a link.
 */
export function visitorPage(
  { branding, words, paths }: Look,
  { back = paths.basePath || "/", ...content }: Page & { readonly back?: string | false | undefined },
): Promise<Response> {
  const footer = back && html`<footer><a href="${back}">${words.backToApp}</a></footer>`;
  return page({ ...content, language: words.language, body: html`${content.body}${footer}` }, branding);
}

/** For a script to read. A Server Action shows such a body as its error's message. */
export function plainText(status: number, text: string): Response {
  // Next.js passes the body on only for exactly this content type.
  return new Response(text, { status, headers: { ...NO_STORE, "content-type": "text/plain" } });
}

/** Office hands a link to the browser once it finds HTML there. */
export function blankPage(): Response {
  return new Response("<!doctype html>", { headers: { ...NO_STORE, "content-type": "text/html; charset=utf-8" } });
}

/** Never 307, which would repeat a POST at the new address. */
export function redirectTo(location: string, status: 302 | 303 = 303): Response {
  return new Response(null, { status, headers: { ...NO_STORE, location } });
}

// The frame and headers of every page of ours, and the answers that are not pages.
import { sha256 } from "../sha256.js";
import { Html, html } from "./html.js";
import { STYLE } from "./style.js";

export const NO_STORE = { "cache-control": "private, no-store" } as const;

export interface Page {
  readonly title: string;
  readonly body: Html;
  readonly status?: number;
  readonly wide?: boolean;
  /** A fixed script. */
  readonly script?: string;
  /** Whether another site may show the page in a frame. */
  readonly framed?: boolean;
}

export async function page({ title, body, status = 200, wide, script, framed }: Page): Promise<Response> {
  // No form-action: Chromium applies it to the redirects that follow, and an IdP may send the browser anywhere.
  const policy = [
    "default-src 'none'",
    "base-uri 'none'",
    `style-src 'sha256-${await sha256(STYLE)}'`,
    script && `script-src 'sha256-${await sha256(script)}'`,
    !framed && "frame-ancestors 'none'",
  ].filter(Boolean);
  const document = html`<!doctype html>
<html lang="en">
<head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1"><meta name="robots" content="noindex">
<title>${title}</title><style>${new Html(STYLE)}</style></head>
<body><main${wide && html` class="wide"`}><h1>${title}</h1>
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

/** For a script to read. A Server Action shows such a body as its error's message. */
export function plainText(status: number, text: string): Response {
  // Next.js passes the body on only for exactly this content type.
  return new Response(text, { status, headers: { ...NO_STORE, "content-type": "text/plain" } });
}

/** Never 307, which would repeat a POST at the new address. */
export function redirectTo(location: string, status: 302 | 303 = 303): Response {
  return new Response(null, { status, headers: { ...NO_STORE, location } });
}

import { vi } from "vitest";
import { answer, IDP_ORIGIN } from "./idp.js";

const unescapeHtml = (text) => text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));

function parseSetCookie(header) {
  const [[name, value], ...attributes] = header.split("; ").map((part) => /^([^=]*)=?(.*)$/.exec(part).slice(1));
  return { name, value, ...Object.fromEntries(attributes.map(([key, text]) => [key.toLowerCase(), text || true])) };
}

/** What a browser refuses to store. */
function isRefused({ name, value, secure, samesite, path, domain }, url) {
  if (name.length + value.length > 4096 || (secure && url.protocol !== "https:")) return true;
  return (samesite === "None" && !secure) || (name.startsWith("__Host-") && (!secure || path !== "/" || domain));
}

async function toPage(response, url, logs) {
  const text = await response.text();
  const all = (pattern) => [...text.matchAll(pattern)].map((match) => match.slice(1).map(unescapeHtml));
  const [[action] = []] = all(/<form method="\w+" action="([^"]*)"/g);
  const authentication =
    text && response.headers.get("content-type") === "application/json" ? JSON.parse(text) : undefined;
  const reference = /[0-9a-f]{8}-[0-9a-f]{4}/.exec(text)?.[0];
  const log = logs.find((line) => line.includes(`[${reference}]`));
  const [, code, reason] = /\] (\w+): (?:\((\w+))?/.exec(log) ?? [];
  return {
    url: url.href,
    status: response.status,
    headers: response.headers,
    location: response.headers.get("location"),
    setCookies: response.headers.getSetCookie().map(parseSetCookie),
    text,
    form: action && {
      url: new URL(action, url).href,
      fields: Object.fromEntries(all(/<input type="hidden" name="([^"]*)" value="([^"]*)"/g)),
    },
    links: all(/<a [^>]*href="([^"]*)"[^>]*>([^<]*)</g).map(([href, label]) => ({ href, label })),
    authentication,
    user: authentication?.principal?.name,
    /** The log's line for the reference that the page shows. */
    log,
    refusal: log && [response.status, code, reason],
  };
}

/**
 * Keeps cookies and sends them by the rules of SameSite, follows redirects, and runs forms that submit themselves. It
 * stops where it would leave the app. `browser.app` can be changed, to reach another instance.
 *
 * @param options.strict Withhold even SameSite=None cookies from a cross-site POST, as privacy settings do.
 * @param options.keeps Which cookies to store.
 */
export function createBrowser(app, { strict = false, keeps = () => true } = {}) {
  const browser = { app, jar: new Map(), history: [], cookies, cookieHeader, send, go, post, signIn, user, copy };
  const resolve = (address) => new URL(address, browser.app.origins[0]);

  function cookies(pattern = /./, host = resolve("/").hostname) {
    return [...browser.jar.values()].filter((c) => c.host === host && c.end > Date.now() && pattern.test(c.name));
  }

  function cookieHeader(list = cookies()) {
    return list.map(({ name, value }) => `${name}=${value}`).join("; ");
  }

  /** One request. `from` is the origin of the page that makes it. */
  async function send(address, { fields, from, method = fields ? "POST" : "GET", headers, body } = {}) {
    const url = resolve(address);
    const site = from === undefined ? "none" : from === url.origin ? "same-origin" : "cross-site";
    const withheld = ({ samesite }) =>
      site === "cross-site" && (samesite === "Strict" || (method === "POST" && (strict || samesite !== "None")));
    const all = {
      accept: "text/html,*/*",
      cookie: cookieHeader(cookies(/./, url.hostname).filter((cookie) => !withheld(cookie))),
      ...(url.protocol === "https:" && {
        "sec-fetch-mode": "navigate",
        "sec-fetch-dest": "document",
        "sec-fetch-site": site,
      }),
      ...(method === "POST" && from && { origin: from }),
      ...headers,
    };
    vi.setSystemTime(Date.now() + 2);
    const response = await browser.app.fetch(url, {
      method,
      headers: Object.fromEntries(Object.entries(all).filter(([, value]) => value)),
      body: fields ? new URLSearchParams(fields) : body,
    });
    const page = await toPage(response, url, browser.app.logs);
    for (const cookie of page.setCookies.filter((candidate) => !isRefused(candidate, url) && keeps(candidate))) {
      const expires = cookie.expires ? Date.parse(cookie.expires) : Number.POSITIVE_INFINITY;
      const end = "max-age" in cookie ? Date.now() + cookie["max-age"] * 1000 : expires;
      browser.jar.set(`${url.hostname} ${cookie.name}`, { ...cookie, host: url.hostname, end });
    }
    browser.history.push(page);
    return page;
  }

  async function go(address, options = {}, hops = 0) {
    if (hops > 20) throw new Error(`Too many redirects at ${address}`);
    const page = await send(address, options);
    const next = page.location
      ? new URL(page.location, page.url).href
      : page.text.includes("<script>") && page.form.url;
    if (!next || !browser.app.origins.includes(new URL(next).origin)) return page;
    if (!page.location) return go(next, { fields: page.form.fields, from: new URL(page.url).origin }, hops + 1);
    return go(next, page.status >= 307 ? options : { from: options.from, headers: options.headers }, hops + 1);
  }

  /** Carries a message from the IdP's page: by POST if it has fields. */
  async function post(message) {
    const { url, fields } = await message;
    return go(url, { fields, from: IDP_ORIGIN });
  }

  async function signIn(response = {}, start = `${browser.app.basePath}/saml2/authenticate`) {
    return post(answer(await go(start), response));
  }

  async function user() {
    return (await go(browser.app.basePath || "/")).user;
  }

  /** Another browser with the same cookies. */
  function copy(to = browser.app) {
    const other = createBrowser(to);
    for (const [key, cookie] of browser.jar) other.jar.set(key, { ...cookie });
    return other;
  }

  return browser;
}

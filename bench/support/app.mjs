import { randomBytes } from "node:crypto";
import { stringify } from "node:querystring";
import { inflateRawSync } from "node:zlib";
import { createSaml2 } from "next-saml2";
import { createSaml2RouteHandler } from "next-saml2/route";
import { BASE_URL, registrationOptions } from "./messages.mjs";

export const SECRET = randomBytes(32).toString("hex");

export function form(xml, fields = {}) {
  // Not URLSearchParams, which alone would fill the small heap of limits.mjs.
  return stringify({ SAMLResponse: Buffer.from(xml).toString("base64"), ...fields }, "&", "=", { encodeURIComponent });
}

export function cookiesOf(response) {
  return response.headers
    .getSetCookie()
    .map((cookie) => cookie.split(";")[0])
    .join("; ");
}

/** What the IdP and the browser keep of the redirect that starts a login. */
export function loginIn(response) {
  const query = new URL(response.headers.get("location")).searchParams;
  const [, inResponseTo] = / ID="(\w+)"/.exec(inflateRawSync(Buffer.from(query.get("SAMLRequest"), "base64")));
  return { cookie: cookiesOf(response), relayState: query.get("RelayState"), inResponseTo };
}

/** The route and the session reader, called in this process. */
export function createApp({ store, ...routeOptions } = {}) {
  const logger = { warn() {}, error() {} };
  const saml2 = createSaml2({ baseUrl: BASE_URL, session: { secret: SECRET }, store, logger });
  const { GET, POST } = createSaml2RouteHandler(saml2, {
    registrations: { idp: registrationOptions },
    ...routeOptions,
  });
  const context = (registrationId) => ({ params: Promise.resolve({ registrationId }) });
  const loginRedirect = (id = "idp") =>
    GET(new Request(`${BASE_URL}/saml2/authenticate/${id}`), context(`~login~${id}`));
  return {
    saml2,
    loginRedirect,
    startLogin: async (id) => loginIn(await loginRedirect(id)),
    post: (body, cookie = "", id = "idp") =>
      POST(
        new Request(`${BASE_URL}/api/saml2/sso/${id}`, {
          method: "POST",
          body,
          duplex: "half",
          headers: { cookie, origin: BASE_URL },
        }),
        context(id),
      ),
  };
}

// An app as it is deployed with several instances: a gate on Node, the route, and Redis or PostgreSQL.
import { createJiti } from "jiti";
import { cookiesOf, form, loginIn } from "./app.mjs";
import { ACS, BASE_URL, registrationOptions, response } from "./messages.mjs";
import { build, DYNAMIC_PAGE, GATE_OPTIONS, serve } from "./next.mjs";

const jiti = createJiti(import.meta.url);
export const { startRedis } = await jiti.import("../../test-support/redis.ts");
export const { startPostgres } = await jiti.import("../../test-support/postgres.ts");

const FILES = {
  ...DYNAMIC_PAGE,
  "saml2.js": `import { createSaml2 } from "next-saml2";
import { postgresStore, redisStore } from "next-saml2/stores";
import { Pool } from "pg";
import { createClient } from "redis";
const url = process.env.STORE_URL;
const store = url && (url.startsWith("redis") ? redisStore(createClient({ url })) : postgresStore(new Pool({ connectionString: url })));
export const saml2 = createSaml2({ store });`,
  "proxy.js": `import { saml2 } from "./saml2.js";
export default process.env.STORE_URL ? saml2.middleware(${GATE_OPTIONS}) : () => {};`,
  "app/user/layout.js": `import { saml2 } from "../../saml2.js";
export default async ({ children }) => <main>{(await saml2.getPrincipal()).name}{children}</main>;`,
  "app/user/page.js": `import { saml2 } from "../../saml2.js";
export const dynamic = "force-dynamic";
export default async () => <p>{(await saml2.requirePrincipal()).name}</p>;`,
  "app/api/saml2/sso/[registrationId]/route.js": `import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "../../../../../saml2.js";
const registrations = { idp: JSON.parse(process.env.REGISTRATION ?? "{}") };
export const { GET, POST } = createSaml2RouteHandler(saml2, { registrations });`,
};

/** Without a store's URL, the instance's middleware is empty. */
export function startInstance(storeUrl) {
  const variables = { REGISTRATION: JSON.stringify(registrationOptions), ...(storeUrl && { STORE_URL: storeUrl }) };
  return serve(build("deployment", FILES), variables);
}

export async function send({ url }, path, { cookie = "", body } = {}) {
  const headers = { cookie, origin: BASE_URL };
  const answer = await fetch(url + path, {
    method: body === undefined ? "GET" : "POST",
    headers,
    body,
    redirect: "manual",
  });
  await answer.arrayBuffer();
  return answer;
}

/** The browser's post to the ACS, for the login that `started` began. */
export async function answerTo(started, options) {
  const { cookie, relayState, inResponseTo } = loginIn(started);
  return { cookie, body: form(await response(12, { inResponseTo, ...options }), { RelayState: relayState }) };
}

export const LOGIN_PATH = "/saml2/authenticate";
export const ACS_PATH = new URL(ACS).pathname;

export async function signIn(instance) {
  return cookiesOf(await send(instance, ACS_PATH, await answerTo(await send(instance, LOGIN_PATH))));
}

// Whether a login costs more with 10,000 connections in PostgreSQL than with 10.
import assert from "node:assert/strict";
import { X509Certificate } from "node:crypto";
import { createSaml2 } from "next-saml2";
import { createConnections } from "next-saml2/connections";
import { createSaml2RouteHandler } from "next-saml2/route";
import { Pool } from "pg";
import { cookiesOf, form, loginIn, SECRET } from "./support/app.mjs";
import { startPostgres } from "./support/deployment.mjs";
import { figure, median, ms, report, verdict } from "./support/measure.mjs";
import { BASE_URL, IDP, idpKey, response, SSO } from "./support/messages.mjs";

const LOGINS = 1500;
const WARM_UP = 300;

const metadata = `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="${IDP}">
<IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>
${new X509Certificate(idpKey.certificate).raw.toString("base64")}
</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:HTTP-Redirect" Location="${SSO}"/>
</IDPSSODescriptor></EntityDescriptor>`;

const server = await startPostgres();
const database = new Pool({ connectionString: server.url });

/** Resolves to a function that signs in by address at one of `count` new connections, and gives the app's time. */
async function appWith(count) {
  const logger = { warn() {}, error: console.error };
  const saml2 = createSaml2({ baseUrl: BASE_URL, session: { secret: SECRET }, logger });
  const connections = createConnections(saml2, { database, schema: `with_${count}` });
  for (let index = 0; index < count; index++)
    await connections.create({ id: `c${index}`, name: "Customer", metadata, domains: [`c${index}.example`] });
  const { GET, POST } = createSaml2RouteHandler(saml2, { registrations: connections });
  const context = (registrationId) => ({ params: Promise.resolve({ registrationId }) });

  return async (index) => {
    const id = `c${index % count}`;
    const user = `alice@${id}.example`;
    const beforeStart = performance.now();
    const started = await GET(new Request(`${BASE_URL}/saml2/authenticate?loginHint=${user}`), context("~login~"));
    const startMs = performance.now() - beforeStart;

    const { cookie, relayState, inResponseTo } = loginIn(started);
    const destination = `${BASE_URL}/login/saml2/sso/${id}`;
    const audience = `${BASE_URL}/saml2/service-provider-metadata/${id}`;
    const xml = await response(0, { inResponseTo, destination, audience, nameId: user, attributes: { email: user } });
    const body = form(xml, { RelayState: relayState });
    const request = new Request(destination, { method: "POST", body, headers: { cookie, origin: BASE_URL } });
    const beforeAnswer = performance.now();
    const answered = await POST(request, context(`~acs~${id}`));
    const answerMs = performance.now() - beforeAnswer;

    assert.equal((await saml2.getPrincipal({ headers: new Headers({ cookie: cookiesOf(answered) }) }))?.name, user);
    return startMs + answerMs;
  };
}

const [few, many] = [await appWith(10), await appWith(10_000)];
await database.query("ANALYZE");

// The three take turns, so that whatever else the machine is doing falls on them alike.
const times = { few: [], first: [], again: [] };
for (let round = 0; round < WARM_UP + LOGINS; round++) {
  // A step that shares no factor with 10,000 reaches another connection each time.
  const index = round * 7919;
  const taken = { few: await few(round), first: await many(index), again: await many(index) };
  if (round >= WARM_UP) for (const name of Object.keys(times)) times[name].push(taken[name]);
}
await database.end();
await server.close();

const row = (login, samples) => {
  const ratio = median(samples) / median(times.few);
  return {
    Login: login,
    "With 10": ms(median(times.few)),
    "With 10,000": ms(median(samples)),
    Ratio: `${figure(ratio)}×`,
    Target: verdict(ratio <= 2, "at most 2×"),
  };
};
report("Connections", [row("A connection's first in this process", times.first), row("A later one", times.again)]);

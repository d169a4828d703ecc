// A new process that imports the route and serves one login, against one that imports node-saml and validates once.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { fileURLToPath } from "node:url";
import { createApp, form, SECRET } from "./support/app.mjs";
import { figure, median, ms, report, verdict } from "./support/measure.mjs";
import { ACS, BASE_URL, IDP, idpKey, registrationOptions, response, SP, USER } from "./support/messages.mjs";

const ROUNDS = 11;

const { cookie, relayState, inResponseTo } = await createApp().startLogin();
const xml = await response(4, { inResponseTo });
const { decryptionCredentials: _, ...registration } = registrationOptions;
const json = JSON.stringify;

const CONTENDERS = {
  "next-saml2": `
    const [{ createSaml2 }, { createSaml2RouteHandler }] = await Promise.all([import("next-saml2"), import("next-saml2/route")]);
    const saml2 = createSaml2(${json({ baseUrl: BASE_URL, session: { secret: SECRET } })});
    let name;
    const onEvent = (event) => (name = event.principal?.name);
    const { POST } = createSaml2RouteHandler(saml2, { registrations: { idp: ${json(registration)} }, onEvent });
    await POST(request, { params: Promise.resolve({ registrationId: "idp" }) });`,
  "node-saml": `
    const { SAML } = await import("@node-saml/node-saml");
    const saml = new SAML(${json({ issuer: SP, callbackUrl: ACS, idpIssuer: IDP, idpCert: idpKey.certificate })});
    const SAMLResponse = new URLSearchParams(await request.text()).get("SAMLResponse");
    const name = (await saml.validatePostResponseAsync({ SAMLResponse })).profile.nameID;`,
};

function coldStart(contender) {
  const init = { method: "POST", headers: { cookie }, body: form(xml, { RelayState: relayState }) };
  // A server has made the Request, and loaded Node's code for it, before either library is imported.
  const input = `const request = new Request(${json(ACS)}, ${json(init)});
    const start = performance.now();
    ${CONTENDERS[contender]}
    console.log(JSON.stringify({ name, time: performance.now() - start }));`;
  const cwd = fileURLToPath(new URL(contender === "node-saml" ? "peers" : ".", import.meta.url));
  const { name, time } = JSON.parse(execFileSync(process.execPath, ["--input-type=module"], { cwd, input }));
  assert.equal(name, USER, contender);
  return time;
}

const rounds = Array.from({ length: ROUNDS }, () => Object.keys(CONTENDERS).map(coldStart));
const [ours, theirs] = [0, 1].map((column) => median(rounds.map((round) => round[column])));
report("Importing and serving the first login", [
  {
    "next-saml2": ms(ours),
    "node-saml": ms(theirs),
    Times: figure(ours / theirs),
    Target: verdict(ours <= theirs, "at most 1"),
  },
]);

// The memory that 10,000 tenants' fetched metadata takes, and how many of them can start a login while its host is down.
import { once } from "node:events";
import { createServer } from "node:http";
import { createApp } from "./support/app.mjs";
import { figure, heapBytes, report, verdict } from "./support/measure.mjs";
import { idpKey, SSO, spKey } from "./support/messages.mjs";

const TENANTS = 10_000;
const AT_ONCE = 20;
/** `padding` is added to each of the two endpoints. The second case is just within the size of an ordinary tenant. */
const CASES = [
  { name: "Two certificates", padding: 0, megabytes: 150 },
  { name: "Nearly 16,000 characters", padding: 6300, megabytes: 300 },
];

const key = `<KeyDescriptor use="signing"><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data><X509Certificate>`;
const keyDescriptor = ({ certificate }) =>
  `${key}${certificate.replace(/-----.*?-----/g, "")}</X509Certificate></X509Data></KeyInfo></KeyDescriptor>`;
const keys = [idpKey, spKey].map(keyDescriptor).join("");

function metadata(tenant, padding) {
  const endpoints = ["HTTP-Redirect", "HTTP-POST"].map(
    (binding) => `<SingleSignOnService Binding="urn:oasis:names:tc:SAML:2.0:bindings:${binding}"
      Location="${SSO}${tenant}/${"x".repeat(padding)}"/>`,
  );
  return `<EntityDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata" entityID="urn:idp${tenant}">
    <IDPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">${keys}${endpoints.join("")}
    </IDPSSODescriptor></EntityDescriptor>`;
}

// The outage begins once every copy is due to be fetched again.
const RealDate = Date;
let ahead = 0;
globalThis.Date = class extends RealDate {
  constructor(...given) {
    super(...(given.length > 0 ? given : [RealDate.now() + ahead]));
  }
  static now = () => RealDate.now() + ahead;
};

async function startEveryLogin(app) {
  let [next, started] = [0, 0];
  async function work() {
    while (next < TENANTS) {
      const response = await app.loginRedirect(`tenant-${next++}`);
      if (response.headers.get("location")?.startsWith(SSO)) started++;
    }
  }
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return started;
}

async function measure({ name, padding, megabytes }) {
  let [down, failures] = [false, 0];
  const host = createServer((request, response) => {
    if (down) failures++;
    response.writeHead(down ? 503 : 200).end(down ? "" : metadata(request.url, padding));
  });
  await once(host.listen(0, "127.0.0.1"), "listening");
  const findByRegistrationId = (id) => ({
    assertingParty: { metadataUrl: `http://127.0.0.1:${host.address().port}/${id}` },
    allow: { privateNetwork: true },
    proxy: false,
  });
  const app = createApp({ registrations: { findByRegistrationId } });

  const start = heapBytes();
  await startEveryLogin(app);
  const filled = (heapBytes() - start) / 1e6;
  down = true;
  ahead += 2 * 3_600_000;
  const started = await startEveryLogin(app);
  const inOutage = (heapBytes() - start) / 1e6;
  // The app is used once more, or it would have been collected before it was measured.
  await app.loginRedirect("tenant-0");
  host.close().closeAllConnections();
  return {
    "Each IdP": name,
    Heap: `${figure(filled)} MB`,
    "Heap in the outage": `${figure(inOutage)} MB`,
    "Logins started in it": started.toLocaleString("en"),
    Target: verdict(started === TENANTS && failures >= TENANTS && inOutage <= megabytes, `all, in ${megabytes} MB`),
  };
}

const rows = [];
for (const one of CASES) rows.push(await measure(one));
report(`${figure(TENANTS)} tenants whose metadata host goes down`, rows);

// The heap over 100,000 whole logins across 10,000 tenants, with the in-memory store.
import assert from "node:assert/strict";
import { cookiesOf, createApp, form } from "./support/app.mjs";
import { figure, heapBytes, report, verdict } from "./support/measure.mjs";
import { attributes, BASE_URL, registrationOptions, response } from "./support/messages.mjs";

const LOGINS = 100_000;
const TENANTS = 10_000;
const LOGINS_PER_SECOND = 20;

// Replay records go by the clock, so the clock is made to run as it would over hours of steady logins.
const RealDate = Date;
let now = RealDate.now();
globalThis.Date = class extends RealDate {
  constructor(...given) {
    super(...(given.length > 0 ? given : [now]));
  }
  static now = () => now;
};

const app = createApp({
  registrations: { findByRegistrationId: () => ({ assertingParty: registrationOptions.assertingParty }) },
});

const start = heapBytes();
const samples = [];
for (let login = 1; login <= LOGINS; login++) {
  now += 1000 / LOGINS_PER_SECOND;
  const tenant = `tenant-${login % TENANTS}`;
  const { cookie, relayState, inResponseTo } = await app.startLogin(tenant);
  const xml = await response(0, {
    audience: `${BASE_URL}/saml2/service-provider-metadata/${tenant}`,
    destination: `${BASE_URL}/api/saml2/sso/${tenant}`,
    inResponseTo,
    nameId: `user-${login}`,
    attributes: attributes(3),
    sign: "assertion",
  });
  const headers = new Headers({
    cookie: cookiesOf(await app.post(form(xml, { RelayState: relayState }), cookie, tenant)),
  });
  assert.equal((await app.saml2.getPrincipal({ headers })).name, `user-${login}`);
  if (login % (LOGINS / 5) === 0) samples.push(heapBytes() - start);
}

// The caches swing between half full and full, so level means no growth beyond that.
const level = samples.at(-1) <= 1.25 * Math.max(...samples.slice(0, 2));
report(`Heap growth over ${figure(TENANTS)} tenants, at ${LOGINS_PER_SECOND} logins a second`, [
  {
    ...Object.fromEntries(
      samples.map((bytes, index) => [`${figure(((index + 1) * LOGINS) / 5)} logins`, `${figure(bytes / 1e6)} MB`]),
    ),
    Target: verdict(level, "levels off"),
  },
]);

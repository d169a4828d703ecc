// Reading a session that this process has read before, against the least that any iron-session reader must do.
import assert from "node:assert/strict";
import { sealData, unsealData } from "iron-session";
import { cookiesOf, createApp, form, SECRET } from "./support/app.mjs";
import { figure, interleave, ms, report, verdict } from "./support/measure.mjs";
import { attributes, response, USER } from "./support/messages.mjs";

const app = createApp();
const seal = await sealData({ name: USER, attributes: attributes(12) }, { password: SECRET });
const bare = async () => assert.equal((await unsealData(seal, { password: SECRET })).name, USER);

const rows = [];
for (const groups of [12, 150]) {
  const { cookie: pending, relayState, inResponseTo } = await app.startLogin();
  const xml = await response(groups, { inResponseTo });
  const cookie = Buffer.from(cookiesOf(await app.post(form(xml, { RelayState: relayState }), pending)));
  // A new string each time, as a new request has, so that the engine cannot reuse its hash.
  const request = {
    headers: { has: () => false, get: (name) => (name === "cookie" ? cookie.toString("latin1") : null) },
  };

  const times = await interleave({
    ours: async () => assert.equal((await app.saml2.getPrincipal(request)).name, USER),
    bare,
  });
  const share = times.ours / times.bare;
  rows.push({
    Session: `${groups} groups`,
    "getPrincipal() again": ms(times.ours),
    "unsealData, 12 groups": ms(times.bare),
    Share: `${figure(share * 100)}%`,
    Target: verdict(share < 0.25, "under 25%"),
  });

  await app.saml2.revokeSessions({ relyingPartyRegistrationId: "idp", name: USER });
  assert.equal(await app.saml2.getPrincipal(request), null, "a cached session outlived its revocation");
}
report("Reading a session", rows);

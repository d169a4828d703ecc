// All that the route does for a login, against validating its response alone.
import assert from "node:assert/strict";
import { createApp, form } from "./support/app.mjs";
import { figure, interleave, ms, report } from "./support/measure.mjs";
import { forgetfulStore, response, USER, validator } from "./support/messages.mjs";

const app = createApp({ store: forgetfulStore });
const { cookie, relayState, inResponseTo } = await app.startLogin();
const body = Buffer.from(form(await response(4, { inResponseTo }), { RelayState: relayState }));
const base64 = Buffer.from(await response(4)).toString("base64");
const validate = await validator();

const { validation, start, acs } = await interleave(
  {
    validation: async () => assert.equal((await validate(Buffer.from(base64, "base64"))).principal.name, USER),
    start: async () => assert.equal((await app.loginRedirect()).status, 302),
    acs: async () => assert.match((await app.post(body, cookie)).headers.getSetCookie()[0], /_session=Fe26/),
  },
  { rounds: 25, warmUpRounds: 10 },
);
report("A login through the route handler", [
  {
    "Validation alone": ms(validation),
    "From the IdP's post to the session cookie": ms(acs),
    Times: figure(acs / validation),
    "The redirect to the IdP before it": ms(start),
  },
]);

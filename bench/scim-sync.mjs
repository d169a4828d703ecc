// Entra ID's first cycle, which looks each user up and then creates them, here and on @better-auth/scim.
import assert from "node:assert/strict";
import { Pool } from "pg";
import { startBetterAuth } from "./peers/scim.mjs";
import { startPostgres } from "./support/deployment.mjs";
import { figure, report, verdict } from "./support/measure.mjs";
import { BASE_URL } from "./support/messages.mjs";
import { entraClient, nameOf, startDirectory } from "./support/scim.mjs";

const USERS = 10_000;
/** The two take turns, so that whatever else the machine is doing falls on both alike. */
const TURN = 50;

const server = await startPostgres();
const pool = new Pool({ connectionString: server.url });
const sides = [
  { entra: (await startDirectory({ database: pool })).entra, ms: 0 },
  { entra: entraClient(await startBetterAuth(pool, BASE_URL)), ms: 0 },
];

for (let first = 0; first < USERS; first += TURN) {
  for (const side of sides) {
    const start = performance.now();
    for (let index = first; index < first + TURN; index++) {
      assert.equal(await side.entra.count(`userName eq "${nameOf(index)}"`), 0);
      await side.entra.createUser(index);
    }
    side.ms += performance.now() - start;
  }
}
for (const { entra } of sides) assert.equal(await entra.count(`userName eq "${nameOf(USERS - 1)}"`), 1);

const [ours, theirs] = sides.map(({ ms }) => ms / 1000);
report(`Entra ID's first sync of ${figure(USERS)} users`, [
  {
    "next-saml2": `${figure(ours)} s`,
    "@better-auth/scim": `${figure(theirs)} s`,
    "Times as fast": figure(theirs / ours),
    Target: verdict(theirs / ours >= 3, "at least 3"),
  },
]);
await pool.end();
await server.close();

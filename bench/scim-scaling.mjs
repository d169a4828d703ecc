// Whether a directory of 100,000 users is slower than one of 10,000, and how often a login asks it.
import assert from "node:assert/strict";
import { Pool } from "pg";
import { cookiesOf, createApp, form } from "./support/app.mjs";
import { startPostgres } from "./support/deployment.mjs";
import { figure, median, ms, report, verdict } from "./support/measure.mjs";
import { response } from "./support/messages.mjs";
import { nameOf, startDirectory } from "./support/scim.mjs";

const CALLS = 300;
const WARM_UP_CALLS = 30;

const server = await startPostgres();
const pool = new Pool({ connectionString: server.url });
let statements = 0;
const database = {
  query(text, values) {
    statements++;
    return pool.query(text, values);
  },
};

/** Each size has tables of its own. The users with even numbers are in one group. */
async function provision(size) {
  const { directory, entra } = await startDirectory({ database, schema: `users_${size}` });
  await directory.configure("idp", { groups: "directory", requireProvisioned: true });
  const group = await entra.createGroup("Half of everyone");
  const ids = [];
  while (ids.length < size) {
    const users = await Promise.all(Array.from({ length: 200 }, (_, index) => entra.createUser(ids.length + index)));
    const added = users.map(({ id }) => id);
    const members = added.filter((_, index) => index % 2 === 0);
    await entra.changeMembers(group, "Add", members);
    ids.push(...added);
  }
  return { entra, group, ids, app: createApp({ directory }) };
}

/** Each prepares one call for the user with this odd number, and returns what is to be timed. */
const TASKS = {
  "A look-up by userName": ({ entra }, index) => lookUp(entra, `userName eq "${nameOf(index)}"`),
  "A look-up by address": ({ entra }, index) => lookUp(entra, `emails[type eq "work"].value eq "${nameOf(index)}"`),
  "A login": ({ app }, index) => prepareLogin(app, index - 1),
  "Adding a member": (side, index) => changeMember(side, "Add", index),
  "Removing a member": (side, index) => changeMember(side, "Remove", index),
};

function lookUp(entra, filter) {
  return async () => assert.equal(await entra.count(filter), 1);
}

function changeMember({ entra, group, ids }, op, index) {
  return () => entra.changeMembers(group, op, [ids[index]]);
}

async function prepareLogin(app, index) {
  const { cookie, relayState, inResponseTo } = await app.startLogin();
  const body = form(await response(0, { inResponseTo, nameId: nameOf(index) }), { RelayState: relayState });
  return async () => {
    const answer = await app.post(body, cookie);
    assert.equal(answer.status, 303);
    return cookiesOf(answer);
  };
}

const sides = [await provision(10_000), await provision(100_000)];
const rows = [];
for (const [name, prepare] of Object.entries(TASKS)) {
  const times = sides.map(() => []);
  for (let call = 0; call < CALLS; call++) {
    for (const [position, side] of sides.entries()) {
      const run = await prepare(side, 2 * Math.floor(((call / CALLS) * side.ids.length) / 2) + 1);
      const start = performance.now();
      await run();
      if (call >= WARM_UP_CALLS) times[position].push(performance.now() - start);
    }
  }
  const [small, large] = times.map(median);
  rows.push({
    What: name,
    "10,000 users": ms(small),
    "100,000 users": ms(large),
    Ratio: figure(large / small),
    Target: verdict(large / small <= 2, "at most 2"),
  });
}
report("A directory with half of its users in one group", rows);

const { app } = sides[1];
statements = 0;
const cookie = await (await prepareLogin(app, 0))();
const forLogin = statements;
const principal = await app.saml2.getPrincipal({ headers: new Headers({ cookie }) });
assert.deepEqual(principal.getAttribute("groups"), ["Half of everyone"]);
const forPage = statements - forLogin;
report("Round trips to the directory", [
  { What: "A login, from its start", Count: forLogin, Target: verdict(forLogin <= 3, "at most 3") },
  { What: "Reading the signed-in user", Count: forPage, Target: verdict(forPage === 0, "none") },
]);
await pool.end();
await server.close();

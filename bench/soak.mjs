// Two instances on one store, with logins, replays, page loads and sign-outs at once, while the store restarts.
import assert from "node:assert/strict";
import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { cookiesOf } from "./support/app.mjs";
import * as deployment from "./support/deployment.mjs";
import { figure, report, verdict } from "./support/measure.mjs";

const { ACS_PATH, answerTo, LOGIN_PATH, send, signIn, startInstance, startPostgres, startRedis } = deployment;
const USERS = 12;
const PHASE_MS = 4000;
const STORES = {
  Redis: startRedis,
  "Redis that comes back empty": () => startRedis({ persistent: false }),
  PostgreSQL: startPostgres,
};

async function soak(store, instances) {
  const answers = [];
  const logins = [];
  const signedOut = [];
  let revived = 0;
  let running = true;

  async function ask(instance, path, options) {
    const start = performance.now();
    const answer = await send(instance, path, options);
    answers.push({ start, end: performance.now(), status: answer.status });
    return answer;
  }
  const askBoth = (path, options) => Promise.all(instances.map((instance) => ask(instance, path, options)));

  /** Posts one response to both instances at once, and resolves to a session's cookie if either gave one. */
  async function post(login) {
    const sessions = (await askBoth(ACS_PATH, login.post)).map(cookiesOf).filter((jar) => /_session=Fe26/.test(jar));
    login.wins += sessions.length;
    return sessions[0];
  }

  async function tryEnded(cookie) {
    revived += (await askBoth("/user", { cookie })).filter(({ status }) => status === 200).length;
  }

  async function user(instance) {
    while (running) {
      const login = { post: await answerTo(await ask(instance, LOGIN_PATH), { nameId: randomUUID() }), wins: 0 };
      logins.push(login);
      const cookie = await post(login);
      if (!cookie) continue;
      await askBoth("/user", { cookie });
      const [signOut] = await Promise.all([ask(instance, "/saml2/logout", { cookie, body: "" }), post(login)]);
      if (signOut.status !== 303) continue;
      signedOut.push(cookie);
      await tryEnded(cookie);
    }
  }

  /** The gate and the route each have a connection, and a client waits a moment before it connects again. */
  async function untilServing(instance) {
    const serves = async () => (await send(instance, "/user", { cookie: await signIn(instance) })).status === 200;
    for (let tries = 0; !(await serves()); tries++) {
      assert.ok(tries < 200, "an instance did not recover");
      await sleep(50);
    }
  }

  await Promise.all(instances.map(untilServing));
  const users = Array.from({ length: USERS }, (_, index) => user(instances[index % 2]));
  await sleep(PHASE_MS);
  const stopped = performance.now();
  await store.stop();
  await sleep(500);
  await store.start();
  const restarted = performance.now();
  await Promise.all(instances.map(untilServing));
  const recovered = performance.now();
  await sleep(PHASE_MS);
  running = false;
  await Promise.all(users);
  // Whatever was used or ended before the restart must still be so after it.
  for (const login of logins.filter(({ wins }) => wins > 0)) await post(login);
  for (const cookie of signedOut) await tryEnded(cookie);

  const failures = answers.filter(({ status }) => status >= 500);
  const whileHealthy = failures.filter(({ start, end }) => end < stopped || start > recovered).length;
  const replays = logins.filter(({ wins }) => wins > 1).length;
  assert.ok(signedOut.length > USERS && failures.length > whileHealthy, "the run did not span the outage");
  return {
    Requests: figure(answers.length),
    "Sign-outs": signedOut.length,
    "Replays that won": replays,
    "Signed-out cookies that worked": revived,
    "5xx while the store was healthy": whileHealthy,
    "Serving again after": `${figure((recovered - restarted) / 1000)} s`,
    Target: verdict(replays + revived + whileHealthy === 0, "none of each"),
  };
}

const rows = [];
for (const [name, start] of Object.entries(STORES)) {
  const store = await start();
  const instances = await Promise.all([startInstance(store.url), startInstance(store.url)]);
  rows.push({ Store: name, ...(await soak(store, instances)) });
  for (const instance of instances) instance.stop();
  await store.close();
}
report("Two instances, while their store restarts", rows);

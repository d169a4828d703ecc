// Random schedules of logins, sign-outs and IdP logouts in one browser, with every request, response and store call
// delayed. A failure names its seed. SCHEDULES sets how many run on each store.
import { setImmediate } from "node:timers/promises";
import { expect, test } from "vitest";
import { assertingParty } from "../../../../test-support/parties.js";
import { refuse } from "../../../core/errors/reasons.js";
import { serve } from "../../endpoints.js";
import { resolveRoute } from "../../route/route.js";
import { lazyServiceProvider } from "../../service-provider.js";
import { APP, createStore, SECRET, wait } from "../support/app.js";
import { base64, byRedirect, logoutRequest } from "../support/idp.js";
import { createSchedule } from "../support/schedule.js";

const COUNT = Number(process.env.SCHEDULES ?? (process.env.TEST_WITHOUT_SERVERS ? 50 : 1000));
const STEP = 0.1;
const LOGIN = "/saml2/authenticate";
const OPERATIONS = { [LOGIN]: "login", "/acs": "acs", "/saml2/logout": "logout", "/logout/saml2/slo/okta": "slo" };
const CROSS_SITE = { "sec-fetch-site": "cross-site", origin: "https://idp.example" };

/** Signing XML would take most of the time, and the checks of a response have tests of their own. */
const authenticationManager = {
  authenticate({ saml2Response, authenticationRequest }) {
    const { name, asked } = JSON.parse(saml2Response);
    if (asked && !authenticationRequest) refuse("no_pending_request");
    return { principal: { name, nameId: { value: name } }, authenticatedAt: new Date() };
  },
};

async function createServer(shared) {
  const store = shared ? createStore() : undefined;
  const logger = { warn() {}, error() {} };
  const instance = (on) =>
    lazyServiceProvider({ baseUrl: APP, session: { secret: SECRET }, store: on, logger }, () => ({}));
  const server = { pause: undefined, reasons: [], sessions: instance(store).resolve().sessions };

  // The calls of one round trip wait together.
  let roundTrip;
  const delayed =
    (name) =>
    async (...args) => {
      roundTrip ??= setImmediate().then(() => {
        roundTrip = undefined;
        return server.pause(STEP / 10);
      });
      await roundTrip;
      return store[name](...args);
    };
  const slowStore = store && Object.fromEntries(["get", "set", "add", "delete"].map((name) => [name, delayed(name)]));
  server.route = await resolveRoute(instance(slowStore), {
    registrations: { okta: { assertingParty: assertingParty(), allow: { unsolicited: true } } },
    authenticationManager,
    onEvent: ({ reason }) => reason && server.reasons.push(reason),
  });
  return server;
}

async function runSchedule(server, seed) {
  const { pause, all, random } = createSchedule(seed);
  const pick = (...choices) => choices[Math.floor(random() * choices.length)];
  const [alice, bob] = [`alice-${seed}`, `bob-${seed}`];
  const jar = new Map();
  const faults = [];
  /** Each has its cookie, its user, and the moment at which the browser knew that its login had begun. */
  const sessions = [];
  /** Each has the moment at which it was sent, and for a logout by the IdP the user. */
  const endings = [];
  const untraceable = new Set();
  let moment = 0;
  let logoutsByIdp = 0;
  server.pause = pause;

  const cookieHeader = (crossSitePost) =>
    [...jar.values()]
      .filter(({ crossSite }) => crossSite || !crossSitePost)
      .map(({ pair }) => pair)
      .join("; ");
  const isLive = async (cookie) => Boolean(await server.sessions.read(new Headers({ cookie })));

  /**
   * The one limit, which docs/limits.md states. While an answer was on its way, other tabs' late responses overwrote
   * both its login's cookie and the offer. The sign-out then shows nothing that names the session.
   */
  const isUntraceable = ({ traces, arrived = Infinity }, { sent, held, user }) =>
    !user && sent < arrived && traces?.length > 0 && !traces.some((pair) => held.includes(pair));

  async function checkEnded() {
    for (const session of sessions) {
      const later = endings.filter(({ sent, user = session.name }) => session.began < sent && user === session.name);
      if (later.length === 0 || !(await isLive(session.cookie))) continue;
      const ending = later.find((each) => !isUntraceable(session, each));
      if (ending) faults.push(`a session outlived ${ending.what}`);
      else untraceable.add(session);
    }
  }

  async function send(address, { fields, headers = { "sec-fetch-site": "same-origin" }, onAnswer } = {}) {
    const url = new URL(address, APP);
    const cookie = cookieHeader(fields && headers === CROSS_SITE);
    const init = {
      method: fields ? "POST" : "GET",
      headers: { ...headers, cookie },
      body: fields && new URLSearchParams(fields),
    };
    await pause(STEP);
    const operation = OPERATIONS[url.pathname];
    const target = { operation, registrationId: /acs|slo/.test(operation) ? "okta" : undefined };
    const response = await serve(server.route, new Request(url, init), target);
    const cookies = response.headers.getSetCookie();
    const session = await onAnswer?.(cookies, response.status, cookie.split("; "));
    await pause(STEP);
    if (session) session.arrived = ++moment;
    for (const text of cookies) {
      const [pair, name, value] = /^([^=]*)=([^;]*)/.exec(text);
      if (value) jar.set(name, { pair, crossSite: text.includes("SameSite=None") });
      else jar.delete(name);
    }
    return response;
  }

  /** Follows a login to the page of the app at which it ends. */
  async function signIn(name, query) {
    let began;
    let tag;
    let unsolicited;
    const onAnswer = async (cookies, _, sent) => {
      const cookie = cookies.find((text) => /_session=[^;]/.test(text))?.split(";")[0];
      const traces = sent.filter((pair) => pair.includes("_browser") || pair.includes(`=${tag}`));
      const session = cookie && { cookie, name, began, traces };
      if (session && began) sessions.push(session);
      else unsolicited = cookie;
      await checkEnded();
      return session;
    };
    const post = (RelayState) => {
      tag = RelayState?.slice(0, 16);
      const SAMLResponse = base64(JSON.stringify({ name, asked: Boolean(RelayState) }));
      return send("/acs", {
        fields: { SAMLResponse, ...(RelayState && { RelayState }) },
        headers: CROSS_SITE,
        onAnswer,
      });
    };

    let response = await (query === undefined ? post() : send(`${LOGIN}?returnTo=/${++moment}${query}`));
    if (unsolicited) sessions.push({ cookie: unsolicited, name, began: ++moment });
    for (;;) {
      const next = response.headers.has("location") ? new URL(response.headers.get("location")) : undefined;
      if (response.status === 200) {
        const RelayState = /name="RelayState" value="(\w+)"/.exec(await response.text())[1];
        const fields = { SAMLResponse: base64(JSON.stringify({ name, asked: true })), RelayState, saml2_reposted: "1" };
        response = await send("/acs", { fields, onAnswer });
      } else if (next?.origin === APP && next.pathname === LOGIN) response = await send(next);
      else if (next && next.origin !== APP) {
        began = ++moment;
        await pause(STEP);
        response = await post(next.searchParams.get("RelayState"));
      } else break;
    }
    // SAML has a logout refuse the logins that its user has in progress.
    const wasLoggedOut =
      logoutsByIdp > 0 && response.status === 401 && (await response.text()).includes("invalid_assertion");
    if (response.status >= 400 && !wasLoggedOut)
      faults.push(`a tab ended on ${response.status}, ${server.reasons.at(-1)}`);
  }

  async function end(what, address, options, user) {
    const sent = ++moment;
    const onAnswer = async (_, status, held) => {
      // The IdP is told when the browser's session is another user's.
      const isAnothers = user && server.reasons.at(-1) === "logout_session_mismatch";
      if (status >= 400 && !isAnothers) faults.push(`${what} ended on ${status}`);
      endings.push({ what, sent, user, held });
      await checkEnded();
    };
    await send(address, { ...options, onAnswer });
  }

  async function signOut() {
    // Only a page that is signed in has the button.
    if (await isLive(cookieHeader())) await end("a sign-out", "/saml2/logout", { fields: {} });
  }

  function logOutAtIdp() {
    logoutsByIdp++;
    const url = `${APP}/logout/saml2/slo/okta`;
    const xml = logoutRequest({ Destination: url, subject: `<saml:NameID>${alice}</saml:NameID>` });
    return end("the IdP's logout", byRedirect(url, "SAMLRequest", xml).url, {}, alice);
  }

  const some = (most, make) => Array.from({ length: Math.floor(random() * (most + 1)) }, make);
  const tab = () => {
    const [name, query] = [
      pick(alice, alice, alice, bob),
      pick("&auto=1", "&auto=1", "&auto=1", "", "&forceAuthn=true", undefined),
    ];
    return () => pause(STEP * 3).then(() => signIn(name, query));
  };
  const later = (action) => () => pause(STEP * 6).then(action);
  if (random() < 0.5) await all([() => signIn(alice, "")]);
  await all([tab(), ...some(pick(1, 3, 8), tab), later(signOut), ...some(1, () => later(pick(signOut, logOutAtIdp)))]);
  await checkEnded();

  // Whatever the races left in the browser, the next login works, and the next sign-out ends everything.
  await all([() => signIn(alice, "&auto=1")]);
  if (!(await isLive(cookieHeader()))) faults.push("the next login did not work");
  await all([signOut]);
  return { faults, ended: sessions.length, escaped: untraceable.size };
}

test.each([
  ["in memory", false],
  ["with a shared store", true],
])(
  "%s, no session outlives a sign-out that followed its login's start, and no tab ends on an error",
  async (_, shared) => {
    const server = await createServer(shared);
    const found = [];
    let sessions = 0;
    let untraceable = 0;
    for (let seed = shared ? COUNT : 0; seed < (shared ? 2 : 1) * COUNT; seed++) {
      const { faults, ended, escaped } = await runSchedule(server, seed);
      found.push(...new Set(faults.map((fault) => `${seed}: ${fault}`)));
      sessions += ended;
      untraceable += escaped;
      wait(600);
    }
    expect(found).toEqual([]);
    expect(untraceable).toBeLessThanOrEqual(Math.ceil(sessions / 1000));
    expect(sessions).toBeGreaterThan(COUNT * 2);
  },
  900_000,
);

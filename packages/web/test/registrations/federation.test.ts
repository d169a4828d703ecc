import { generateCredential } from "next-saml2/testing";
import { describe, expect, it, vi } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { endpoint, idpMetadata, scopes } from "../../../../test-support/metadata.js";
import { assertingParty, idpCredential, spCredential, USER } from "../../../../test-support/parties.js";
import * as xmlsec from "../../../../test-support/xmlsec.js";
import { entityIdIn, memberId } from "../../registrations/member-id.js";
import { APP, createApp, wait } from "../support/app.js";
import { answer, byRedirect, logoutRequest, readXml, sentBy, signed, tile } from "../support/idp.js";

const federationKey = generateCredential({ commonName: "federation.example" });
const DISCOVERY = "https://discovery.example";
const SP = `${APP}/saml2/service-provider-metadata/edu`;
const EPPN = "urn:oid:1.3.6.1.4.1.5923.1.1.1.6";

const NORTH = { issuer: "https://idp.north.example/idp", credential: idpCredential, scope: "north.example" };
const SOUTH = { issuer: "urn:example:South", credential: generateCredential(), scope: "south.example" };
const NORTH_ID = "edu__https_3a_2f_2fidp-north-example_2fidp";
const SOUTH_ID = "edu__urn_3aexample_3a_53outh";

function describeMember({ issuer, credential, scope }, { signer = federationKey, host = `idp.${scope}` } = {}) {
  const xml = idpMetadata({
    entityId: issuer,
    credentials: [credential],
    entity: `ID="_member" validUntil="${new Date(Date.now() + 7 * 86_400_000).toISOString()}"`,
    role: `errorURL="https://help.${scope}/"`,
    extensions: scopes(scope),
    endpoints: [
      endpoint("SingleLogoutService", "HTTP-Redirect", `https://${host}/slo`),
      endpoint("SingleSignOnService", "HTTP-Redirect", `https://${host}/sso`),
    ],
  });
  return signed(xml, signer);
}

/** An app in a federation of two, whose query service answers from `members`. */
async function start({ others, edu, party, ...options } = {}) {
  const members = new Map([NORTH, SOUTH].map((member) => [member.issuer, describeMember(member)]));
  const { url, requests } = await serve(async (request, response) => {
    const xml = await members.get(decodeURIComponent(request.url.replace("/entities/", "")));
    response.writeHead(xml ? 200 : 404).end(xml);
  });
  const federation = {
    assertingParty: {
      discoveryUrl: `${DISCOVERY}/ds?theme=dark`,
      mdqUrl: url,
      metadataSigningCertificates: [federationKey.certificate],
      maxValidityDays: 14,
      ...party,
    },
    signingCredentials: [spCredential],
    ...edu,
  };
  const another = () => createApp({ ...options, route: { registrations: { ...others, edu: federation } } });
  const app = await another();
  return { app, another, members, requests, browser: app.browser() };
}

/** Does what a discovery service does, given the page that redirected to it. */
function choose(browser, { location }, issuer) {
  const back = new URL(location).searchParams.get("return");
  return browser.go(issuer ? `${back}&entityID=${encodeURIComponent(issuer)}` : back, { from: DISCOVERY });
}

async function signIn(browser, { issuer, credential }, response = {}, from = "/saml2/authenticate") {
  const request = await choose(browser, await browser.go(from), issuer);
  return browser.post(answer(request, { issuer, credential, ...response }));
}
const idOf = (page) => page.authentication?.principal.relyingPartyRegistrationId;
const loginAt = (issuer) => `/saml2/authenticate?entityID=${encodeURIComponent(issuer)}`;

describe("a federation", () => {
  it("leads from a deep link through the discovery service and the chosen IdP", async () => {
    const { browser } = await start();
    const toDiscovery = await browser.go("/reports?year=2026");
    expect(toDiscovery.location).toMatch(`${DISCOVERY}/ds?`);
    expect(Object.fromEntries(new URL(toDiscovery.location).searchParams)).toMatchObject({
      theme: "dark",
      entityID: SP,
    });

    const toIdp = await choose(browser, toDiscovery, NORTH.issuer);
    const { root, all } = sentBy(toIdp);
    expect([root.Destination, root.AssertionConsumerServiceURL, all("Issuer")[0].text]).toEqual([
      "https://idp.north.example/sso",
      `${APP}/login/saml2/sso/edu`,
      SP,
    ]);
    const page = await browser.post(answer(toIdp, NORTH));
    expect([page.url, page.user, idOf(page)]).toEqual([`${APP}/reports?year=2026`, USER, NORTH_ID]);
  });

  it.each([[{}], [{ basePath: "/app", trailingSlash: true }]])(
    "has the discovery service return to the place that our metadata names, with %j",
    async (config) => {
      const { browser, app, requests } = await start({ config });
      const { text } = await browser.go(`${app.basePath}/saml2/metadata`);
      expect((await browser.go(`${app.basePath}/saml2/metadata/edu`)).text).toBe(text);
      expect(requests).toEqual([]);
      const { location } = await browser.go(`${app.basePath}/saml2/authenticate/edu`);
      const [back] = new URL(location).searchParams.get("return").split("?");
      expect(readXml(text).all("DiscoveryResponse")).toMatchObject([{ Location: back }]);
      expect(idOf(await signIn(browser, NORTH, {}, `${app.basePath}/saml2/authenticate`))).toBe(NORTH_ID);
    },
  );

  it.skipIf(xmlsec.lacksSchemas())("publishes metadata that is valid", async () => {
    const { browser } = await start({ edu: { relyingPartyMetadata: { displayName: "Library" } } });
    expect(xmlsec.schemaErrors((await browser.go("/saml2/metadata")).text)).toEqual([]);
  });

  it("finishes a login on an instance that has never met the IdP", async () => {
    const { browser, another } = await start();
    const request = await browser.go(loginAt(SOUTH.issuer));
    browser.app = await another();
    expect(idOf(await browser.post(answer(request, SOUTH)))).toBe(SOUTH_ID);
  });

  it("signs in from an IdP with an entity ID of 256 characters", async () => {
    const { browser, members } = await start();
    const long = { ...NORTH, issuer: "https://idp.north.example/".padEnd(256, "A/") };
    members.set(long.issuer, describeMember(long));
    expect((await signIn(browser, long)).user).toBe(USER);
  });

  it.each([
    ["another member's key", { credential: SOUTH.credential }, "unknown_signing_key"],
    ["another member's answer", SOUTH, "unknown_signing_key"],
    ["another member's scope", { attributes: { [EPPN]: "ada@south.example" } }, "scope_not_allowed"],
  ])("refuses %s", async (_, response, reason) => {
    const { browser } = await start();
    expect((await signIn(browser, NORTH, response)).refusal[2]).toBe(reason);
    expect((await signIn(browser, NORTH, { attributes: { [EPPN]: "ada@north.example" } })).user).toBe(USER);
  });

  it("gives each member only those of allowedDomains that are in its scope", async () => {
    const { browser } = await start({ edu: { allowedDomains: ["north.example", "south.example"] } });
    const attributes = { mail: "ada@south.example" };
    expect((await signIn(browser, NORTH, { attributes })).refusal[2]).toBe("domain_not_allowed");
    expect((await signIn(browser, SOUTH, { attributes })).user).toBe(USER);
  });

  it("links to the IdP's errorURL when an attribute is lacking", async () => {
    const { browser } = await start({ edu: { principalNameAttribute: EPPN } });
    const page = await signIn(browser, NORTH);
    expect(page.status).toBe(401);
    expect(page.links.map(({ href }) => href)).toEqual([
      expect.stringContaining(NORTH_ID),
      expect.stringMatching(/^\/saml2\/authenticate\?returnTo=[^&]*$/),
      "https://help.north.example/",
      "/",
    ]);
  });

  it("asks before it switches to another member's account", async () => {
    const { browser } = await start();
    await signIn(browser, NORTH);
    const question = await browser.go(loginAt(SOUTH.issuer), { from: "https://elsewhere.example" });
    expect(question.text).toContain("Switch accounts?");
    const request = await browser.go(question.links[1].href, { from: APP });
    expect(idOf(await browser.post(answer(request, SOUTH)))).toBe(SOUTH_ID);
  });

  it("turns a member's app tile into a login at that member", async () => {
    const { browser } = await start();
    const page = await browser.post(tile(APP, { id: "edu", ...SOUTH }));
    expect(sentBy(page).root.Destination).toBe("https://idp.south.example/sso");
  });

  it("lets only the user's own IdP sign them out", async () => {
    const { browser, app } = await start();
    await signIn(browser, NORTH);
    const url = `${APP}/logout/saml2/slo/edu`;
    const users = [];
    for (const { issuer, credential } of [SOUTH, NORTH]) {
      wait(1);
      const request = byRedirect(url, "SAMLRequest", logoutRequest({ issuer, Destination: url }), { credential });
      expect(sentBy(await app.browser().post(request)).name).toBe("LogoutResponse");
      users.push(await browser.user());
    }
    expect(users).toEqual([USER, undefined]);
  });

  it("signs out at the user's own IdP", async () => {
    const { browser } = await start();
    await signIn(browser, SOUTH);
    const { root } = sentBy(await browser.go("/saml2/logout", { method: "POST", from: APP }));
    expect(root.Destination).toBe("https://idp.south.example/slo");
  });

  it("does not loop when the user chooses nothing, and stays quiet in a passive login", async () => {
    const { browser } = await start();
    expect((await choose(browser, await browser.go("/reports"))).refusal[2]).toBe("registration_not_found");
    const passive = await browser.go("/saml2/authenticate?isPassive=true&returnTo=/");
    expect(new URL(passive.location).searchParams.get("isPassive")).toBe("true");
    expect(await choose(browser, passive)).toMatchObject({ status: 200, url: `${APP}/` });
  });

  it("is one choice in the picker beside other registrations", async () => {
    const others = { staff: { assertingParty: assertingParty() } };
    const { browser } = await start({ others, edu: { displayName: "Your university" } });
    const { links } = await browser.go("/reports");
    expect(links.map(({ label }) => label)).toEqual(["staff", "Your university", "Back to the app"]);
    expect((await signIn(browser, NORTH, {}, links[1].href)).url).toBe(`${APP}/reports`);
  });

  it("lets no member take the id of another registration", async () => {
    const { browser } = await start({ others: { [NORTH_ID]: { assertingParty: assertingParty() } } });
    expect((await browser.go(loginAt(NORTH.issuer))).refusal[2]).toBe("registration_not_found");
  });
});

describe("a federation's query service", () => {
  it.each([
    ["unsigned", () => describeMember(NORTH, { signer: null }), "signature_missing"],
    ["signed by the member", () => describeMember(NORTH, { signer: NORTH.credential }), "unknown_signing_key"],
    ["about another member", () => describeMember(SOUTH), "metadata_no_identity_provider"],
    ["aimed at this app", () => describeMember(NORTH, { host: "app.example" }), "endpoint_is_this_app"],
    ["over 1 MiB", () => describeMember(NORTH) + " ".repeat(2 ** 20), "metadata_unavailable"],
    ["a 404", () => undefined, "registration_not_found"],
  ])("starts no login with an answer that is %s", async (_, make, reason) => {
    const { browser, members } = await start();
    members.set(NORTH.issuer, make());
    expect((await browser.go(loginAt(NORTH.issuer))).refusal[2]).toBe(reason);
  });

  it("ends trust in a member that it drops, until it is back", async () => {
    const { app, members } = await start();
    const browser = app.browser();
    await browser.go(loginAt(NORTH.issuer));
    members.delete(NORTH.issuer);
    wait(3600);
    expect((await browser.go(loginAt(NORTH.issuer))).refusal[2]).toBe("metadata_unavailable");
    members.set(NORTH.issuer, describeMember(NORTH));
    expect((await signIn(browser, NORTH)).user).toBe(USER);
  });

  it("is asked once for logins that arrive together, and not at all for a nonsensical name", async () => {
    const { app, requests } = await start();
    const names = [...Array(40).fill(NORTH.issuer), "..", "/".repeat(400)];
    await Promise.all(names.map((name) => app.browser().go(loginAt(name))));
    expect(requests).toHaveLength(1);
  });

  it("is asked for at most 32 new IdPs at once, while known ones still sign in", async () => {
    const { app, browser, members, requests } = await start();
    await browser.go(loginAt(NORTH.issuer));
    let release;
    const held = new Promise((resolve) => {
      release = resolve;
    });
    const waiting = Array.from({ length: 32 }, (_, index) => {
      members.set(`urn:${index}`, held);
      return app.browser().go(loginAt(`urn:${index}`));
    });
    await vi.waitUntil(() => requests.length === 33, { timeout: 4000 });
    expect((await browser.go(loginAt(SOUTH.issuer))).refusal).toEqual([
      503,
      "invalid_metadata",
      "metadata_unavailable",
    ]);
    expect((await browser.go(loginAt(NORTH.issuer))).status).toBe(302);
    release();
    await Promise.all(waiting);
    expect((await browser.go(loginAt(SOUTH.issuer))).status).toBe(302);
  });
});

describe("a federation's settings", () => {
  it.each([
    [{ party: { metadataSigningCertificates: undefined } }, "assertingParty.metadataSigningCertificates: is missing"],
    [{ party: { discoveryUrl: undefined } }, "assertingParty.discoveryUrl: is missing"],
    [{ party: { entityId: "urn:a" } }, "assertingParty.entityId: cannot be combined with discoveryUrl"],
    [{ edu: { domains: ["north.example"] } }, "domains: cannot be combined with discoveryUrl"],
  ])("are refused by name (%#)", async (options, problem) => {
    const { browser } = await start(options);
    expect((await browser.go("/saml2/authenticate")).log).toContain(`registrations.edu.${problem}`);
  });
});

describe("a member's id", () => {
  it.each(["https://idp.example/a-b_c.D", "urn:試😀", "a_2db", "-", "\ufeffa"])("leads back to %j", (entityId) => {
    const id = memberId("edu", entityId);
    expect(id).toMatch(/^edu__[a-z0-9_-]+$/);
    expect(entityIdIn("edu", id)).toBe(entityId);
  });

  it.each(["edu__", "edu___61", "edu__A", "edu__a.b", "edu___2F", "edu___ff", "xyz__a"])(
    "has no second spelling such as %s",
    (id) => {
      expect(entityIdIn("edu", id)).toBeUndefined();
    },
  );
});

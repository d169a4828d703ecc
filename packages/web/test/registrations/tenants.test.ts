import { parseAssertingPartyMetadata } from "next-saml2/core";
import { describe, expect, test } from "vitest";
import { serve } from "../../../../test-support/http-server.js";
import { endpoint, idpMetadata } from "../../../../test-support/metadata.js";
import { assertingParty, IDP, spCredential, USER } from "../../../../test-support/parties.js";
import { createRegistry } from "../../registrations/registry.js";
import { APP, createApp } from "../support/app.js";
import { answer, byRedirect, logoutRequest, sentBy, tile } from "../support/idp.js";

const LOGIN = "/saml2/authenticate";
const NOT_FOUND = [404, "relying_party_registration_not_found", "registration_not_found"];
/** Globex's IdP has a key of its own. */
const GLOBEX = { issuer: "urn:globex", credential: spCredential };

async function start(more = {}, route = {}) {
  const globex = assertingParty({ entityId: GLOBEX.issuer, verificationCertificates: [spCredential.certificate] });
  const tenants = new Map(
    Object.entries({
      acme: { assertingParty: assertingParty(), allowedDomains: ["acme.example", "bücher.example"] },
      globex: { assertingParty: globex },
      ...more,
    }),
  );
  const asked = [];
  const find = (key, matches) => {
    asked.push(key);
    const [registrationId, options] = [...tenants].find(([id, tenant]) => matches(id, tenant)) ?? [];
    return options && { registrationId, ...options };
  };
  const registrations = {
    findByRegistrationId: async (wanted) => find(wanted, (id) => id === wanted),
    findUniqueByAssertingPartyEntityId: async (issuer) => find(issuer, (_, t) => t.assertingParty.entityId === issuer),
    findByEmailDomain: async (domain) => find(domain, (id) => `${id}.example` === domain),
  };
  const app = await createApp({ route: { registrations, ...route } });
  return { app, browser: app.browser(), tenants, asked };
}

describe("a repository", () => {
  test("signs each tenant's users in under that tenant's id", async () => {
    const { browser } = await start();
    const idOf = (page) => page.authentication.principal.relyingPartyRegistrationId;
    expect(idOf(await browser.signIn({}, `${LOGIN}/acme`))).toBe("acme");
    expect(idOf(await browser.signIn(GLOBEX, `${LOGIN}?registrationId=globex`))).toBe("globex");
  });

  test("is asked by Issuer at the URL without an id", async () => {
    const { browser } = await start();
    const form = await tile(APP, { ...GLOBEX, id: "globex" });
    const toIdp = await browser.post({ ...form, url: `${APP}/login/saml2/sso` });
    expect(new URL(toIdp.url).pathname).toBe(`${LOGIN}/globex`);
  });

  test("has its changes applied at once, even to a login in progress", async () => {
    const { browser, tenants } = await start();
    const [first, second] = [await browser.go(`${LOGIN}/acme`), await browser.go(`${LOGIN}/acme`)];
    tenants.set("acme", { assertingParty: assertingParty({ verificationCertificates: [spCredential.certificate] }) });
    expect((await browser.post(answer(first))).refusal).toEqual([401, "invalid_signature", "unknown_signing_key"]);
    tenants.delete("acme");
    expect((await browser.post(answer(second, { credential: spCredential }))).refusal).toEqual(NOT_FOUND);
  });

  test("is not asked about an id that no tenant could have", async () => {
    const { browser, asked } = await start();
    for (const id of ["a%00b", "x".repeat(1025)])
      expect((await browser.go(`${LOGIN}/${id}`)).refusal).toEqual(NOT_FOUND);
    expect(asked).toEqual([]);
  });

  test("does not have its tenants listed in the picker or the metadata", async () => {
    const { browser } = await start();
    expect((await browser.go(LOGIN)).links).toEqual([{ href: "/", label: "Back to the app" }]);
    expect((await browser.go("/saml2/metadata")).refusal).toEqual(NOT_FOUND);
    expect((await browser.go("/saml2/metadata/acme")).text).toContain(`${APP}/login/saml2/sso/acme`);
  });

  test("that fails says nothing of why to the visitor, and is asked again", async () => {
    let down = true;
    const findByRegistrationId = async () =>
      down ? Promise.reject(new Error("db.internal is down")) : { assertingParty: assertingParty() };
    const browser = (await createApp({ route: { registrations: { findByRegistrationId } } })).browser();
    const page = await browser.go(`${LOGIN}/acme`);
    expect(page).toMatchObject({ status: 500, log: expect.stringContaining("db.internal") });
    expect(page.text).not.toContain("db.internal");
    down = false;
    expect((await browser.signIn({}, `${LOGIN}/acme`)).user).toBe(USER);
  });

  test("has the 10,000 tenants cached that were last used, and no more", async () => {
    const registry = createRegistry({ findByRegistrationId: () => ({ assertingParty: {} }) }, () => {});
    const entries = [];
    for (let n = 0; n < 10_000; n++) entries.push(await registry.byId(`tenant-${n}`));
    const isKept = async (entry) => (await registry.byId(entry.id)) === entry;
    expect(await Promise.all(entries.toReversed().map(isKept))).not.toContain(false);
    await registry.byId("one more");
    expect([await isKept(entries[0]), await isKept(entries[9998]), await isKept(entries[9999])]).toEqual([
      true,
      true,
      false,
    ]);
  });

  test("has large tenants push out only each other, also one whose size shows once it is fetched", async () => {
    const long = endpoint("SingleSignOnService", "HTTP-Redirect", `https://idp.example/${"x".repeat(8000)}`);
    const server = await serve((_, response) => response.end(idpMetadata({ endpoints: [long, long, long] })));
    const fetched = { assertingParty: { metadataUrl: server.url }, allow: { privateNetwork: true } };
    const pasted = { assertingParty: { metadata: " ".repeat(1_000_000) } };
    const findByRegistrationId = (id) => (id.startsWith("pasted") ? pasted : fetched);
    const registry = createRegistry({ findByRegistrationId }, () => {});
    const [small, grown] = [await registry.byId("small"), await registry.byId("grown")];
    await (await grown.sides())[1].current(new Date());
    expect(await registry.byId("grown")).toBe(grown);
    for (let n = 0; n < 32; n++) await registry.byId(`pasted-${n}`);
    expect(await registry.byId("small")).toBe(small);
    expect(await registry.byId("grown")).not.toBe(grown);
  });
});

describe("a tenant's metadata URL", () => {
  const metadataServer = () => serve((_, response) => response.end(idpMetadata()));

  test.each(["127.0.0.1", "localhost", "2130706433", "0x7f.1"])(
    "cannot reach our loopback server as %s",
    async (host) => {
      const server = await metadataServer();
      const { browser } = await start({
        initech: { assertingParty: { metadataUrl: `http://${host}:${server.port}/` } },
      });
      const page = await browser.go(`${LOGIN}/initech`);
      expect(page.refusal).toEqual([503, "invalid_metadata", "metadata_unavailable"]);
      expect([page.log.includes("private address"), server.counts.connections]).toEqual([true, 0]);
    },
  );

  test("can with allow.privateNetwork, and is then fetched once for many logins", async () => {
    const server = await metadataServer();
    const { app } = await start({
      initech: { assertingParty: { metadataUrl: server.url }, allow: { privateNetwork: true } },
    });
    for (let n = 0; n < 3; n++) expect((await app.browser().signIn({}, `${LOGIN}/initech`)).user).toBe(USER);
    expect(server.requests).toHaveLength(1);
  });
});

describe("sign-in by e-mail address", () => {
  test("asks for one, and carries the deep link and the hint to that domain's IdP", async () => {
    const { browser } = await start();
    const { form } = await browser.go("/deep?x=1");
    const toIdp = await browser.go(
      `${form.url}?${new URLSearchParams({ ...form.fields, loginHint: " Sam@ACME.example " })}`,
    );
    expect(sentBy(toIdp).parameters.login_hint).toBe("Sam@ACME.example");
    expect(await browser.post(answer(toIdp))).toMatchObject({
      url: `${APP}/deep?x=1`,
      authentication: { principal: { relyingPartyRegistrationId: "acme" } },
    });
  });

  test.each(["sam@other.example", "sam@sub.acme.example", "sam@x@acme.example", "acme.example", '"><b>@x'])(
    "asks again for %j",
    async (loginHint) => {
      const page = await (await start()).browser.go(`${LOGIN}?${new URLSearchParams({ loginHint })}`);
      expect(page).toMatchObject({
        status: 200,
        setCookies: [],
        text: expect.stringContaining("is not set up for this address"),
      });
      expect(page.text).not.toContain("<b>");
    },
  );
});

describe("allowedDomains", () => {
  test.each(["sam@acme.example", "sam@ACME.example", "sam@xn--bcher-kva.example"])(
    "lets the IdP assert %s",
    async (nameId) => {
      expect((await (await start()).browser.signIn({ nameId }, `${LOGIN}/acme`)).user).toBe(nameId);
    },
  );

  test.each([
    { nameId: "sam@globex.example" },
    { nameId: "sam@sub.acme.example" },
    { nameId: "sam@globex.example@acme.example" },
    { attributes: { mail: ["sam@acme.example", "sam@globex.example"] } },
  ])("refuses %j", async (response) => {
    const page = await (await start()).browser.signIn(response, `${LOGIN}/acme`);
    expect(page.refusal).toEqual([401, "invalid_assertion", "domain_not_allowed"]);
  });
});

describe("one tenant", () => {
  test("cannot answer another's login, though it copies the addresses and the issuer", async () => {
    const page = await (await start()).browser.signIn({ ...GLOBEX, issuer: IDP }, `${LOGIN}/acme`);
    expect(page.refusal).toEqual([401, "invalid_signature", "unknown_signing_key"]);
  });

  test("cannot answer another's login at its own endpoint", async () => {
    const own = {
      ...GLOBEX,
      destination: `${APP}/login/saml2/sso/globex`,
      audience: `${APP}/saml2/service-provider-metadata/globex`,
    };
    const page = await (await start()).browser.signIn(own, `${LOGIN}/acme`);
    expect(page.refusal).toEqual([401, "invalid_destination", "destination_mismatch"]);
  });

  test("cannot answer another's login with a key that they share", async () => {
    const { browser } = await start({ initech: { assertingParty: assertingParty({ entityId: "urn:initech" }) } });
    const page = await browser.signIn({ issuer: "urn:initech" }, `${LOGIN}/acme`);
    expect(page.refusal).toEqual([401, "invalid_issuer", "issuer_mismatch"]);
  });

  test("cannot have its response taken at the endpoint of another with the same IdP", async () => {
    const { browser } = await start({ initech: { assertingParty: assertingParty(), allow: { unsolicited: true } } });
    const page = await browser.post({ ...(await tile(APP, { id: "acme" })), url: `${APP}/login/saml2/sso/initech` });
    expect(page.refusal).toEqual([401, "invalid_destination", "destination_mismatch"]);
  });

  test("cannot sign out another's user of the same name", async () => {
    const { app, browser } = await start();
    await browser.signIn({}, `${LOGIN}/acme`);
    const url = `${APP}/logout/saml2/slo/globex`;
    await browser.post(
      byRedirect(url, "SAMLRequest", logoutRequest({ Destination: url, issuer: GLOBEX.issuer }), GLOBEX),
    );
    expect([app.events.at(-1).type, await browser.user()]).toEqual(["logout_by_idp", USER]);
  });

  test.each(["a repository", "a list"])("that is broken affects no other in %s", async (kind) => {
    const server = await serve((_, response) => response.writeHead(500).end());
    const broken = {
      typo: {
        assertingParty: assertingParty({ entityId: "urn:typo", verificationCertificates: ["x"] }),
        entityID: "x",
      },
      down: { assertingParty: { metadataUrl: server.url }, allow: { privateNetwork: true } },
    };
    const list = { registrations: { ...broken, acme: { assertingParty: assertingParty() } } };
    const { browser } = await start(broken, kind === "a list" ? list : {});
    expect([(await browser.go(`${LOGIN}/typo`)).status, (await browser.go(`${LOGIN}/down`)).status]).toEqual([
      500, 503,
    ]);
    const toIdp = await browser.post({ ...(await tile(APP, { id: "acme" })), url: `${APP}/login/saml2/sso` });
    expect((await browser.post(answer(toIdp))).user).toBe(USER);
  });
});

describe("the picker", () => {
  const party = assertingParty();
  const registrations = {
    okta: { assertingParty: party, displayName: "<b>R&D</b>" },
    entra: { assertingParty: party },
    customer: { assertingParty: party, domains: ["Customer.example"] },
  };

  test("lists the IdPs as text, with the deep link, and sets no cookie", async () => {
    const browser = (await createApp({ route: { registrations } })).browser();
    const page = await browser.go("/deep?x=1");
    expect(page.links.map(({ label }) => label)).toEqual(["<b>R&D</b>", "entra", "Back to the app"]);
    expect([page.text.includes("<b>"), page.setCookies]).toEqual([false, []]);
    expect(await browser.signIn({}, page.links[1].href)).toMatchObject({
      url: `${APP}/deep?x=1`,
      authentication: { principal: { relyingPartyRegistrationId: "entra" } },
    });
  });

  test("finds one that has domains by address only", async () => {
    const browser = (await createApp({ route: { registrations } })).browser();
    const page = await browser.signIn({}, `${LOGIN}?loginHint=sam@customer.example`);
    expect(page.authentication.principal.relyingPartyRegistrationId).toBe("customer");
  });
});

describe("a hostile tenant", () => {
  test.each([
    { singleSignOnServiceLocation: `${APP}/saml2/logout`, singleSignOnServiceBinding: "post" },
    { singleLogoutServiceLocation: "https://APP.example:8443/x" },
    { singleLogoutServiceLocation: "https://idp.example/slo", singleLogoutServiceResponseLocation: `${APP}/x` },
  ])("cannot aim our forms at this app with %j", async (endpoints) => {
    const { browser } = await start({ evil: { assertingParty: assertingParty(endpoints) } });
    expect((await browser.go(`${LOGIN}/evil`)).refusal).toEqual([503, "invalid_metadata", "endpoint_is_this_app"]);
  });

  test("cannot replace a session through a link on another site unless the user agrees", async () => {
    const { browser } = await start();
    await browser.signIn({}, `${LOGIN}/acme`);
    const from = "https://elsewhere.example";
    expect((await browser.go(`${LOGIN}/acme`, { from })).status).toBe(302);
    const page = await browser.go(`${LOGIN}/globex?returnTo=/x`, { from });
    expect([page.status, page.setCookies.filter(({ value }) => value)]).toEqual([200, []]);
    expect(page.links.map(({ href }) => href)).toEqual(["/", `${LOGIN}/globex?returnTo=%2Fx`]);
    expect((await browser.go(page.links[1].href, { from: APP })).status).toBe(302);
  });

  test("cannot use up the IDs of another IdP's logout requests by claiming its entity ID", async () => {
    const { browser } = await start({
      evil: { assertingParty: assertingParty({ verificationCertificates: [spCredential.certificate] }) },
    });
    await browser.signIn({}, `${LOGIN}/acme`);
    for (const [id, credential] of [
      ["evil", spCredential],
      ["acme", undefined],
    ]) {
      const url = `${APP}/logout/saml2/slo/${id}`;
      const page = await browser.post(
        byRedirect(url, "SAMLRequest", logoutRequest({ ID: "_42", Destination: url }), { credential }),
      );
      expect(page.refusal).toBeUndefined();
    }
    expect(await browser.user()).toBeUndefined();
  });

  test.each([
    ["33 endpoints", Array(33).fill("https://idp.example/sso")],
    ["a very long endpoint", [`https://idp.example/${"x".repeat(8192)}`]],
  ])("cannot make us keep %s", async (_, locations) => {
    const endpoints = locations.map((location) => endpoint("SingleSignOnService", "HTTP-Redirect", location));
    await expect(parseAssertingPartyMetadata(idpMetadata({ endpoints }))).rejects.toMatchObject({
      code: "invalid_metadata",
      reason: "metadata_too_large",
    });
  });

  test("cannot make us try 33 keys", async () => {
    const verificationCertificates = Array(33).fill(spCredential.certificate);
    const { browser } = await start({ evil: { assertingParty: assertingParty({ verificationCertificates }) } });
    expect((await browser.go(`${LOGIN}/evil`)).log).toContain("verificationCertificates: holds over 32 certificates");
  });
});

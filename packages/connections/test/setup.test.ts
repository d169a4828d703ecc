import { X509Certificate } from "node:crypto";
import { describe, expect, it, vi } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { aggregate, endpoint, MD } from "../../../test-support/metadata.js";
import { APP, createStore } from "../../web/test/support/app.js";
import { answer, isSignedBy, sentBy } from "../../web/test/support/idp.js";
import {
  acme,
  acmeRekeyed,
  createAdmin,
  createSaas,
  dump,
  globex,
  idpOf,
  onEachDatabase,
  SETUP,
  sql,
} from "./support.js";

const PAGES =
  "domains provider metadata test activate attributes roles provisioning require-sso certificates history".split(" ");
const OWN_NETWORK = { registration: { allow: { privateNetwork: true } } };
const WITH_DOMAIN = { domains: ["acme.example"] };
const as = (more) => ({ ...acme.response, ...more });

onEachDatabase(() => {
  it("takes an admin from a link to a live IdP, and tells the app of every change", async () => {
    const app = await createSaas({ pages: { appName: "Ledger" } });
    const admin = await app.newCustomer("acme", { name: "Acme Ltd" });
    expect(admin.page.words).toMatch(/Ledger.*Acme Ltd.*0 of 5 done/);
    expect((await admin.proveDomain("acme.example")).notice).toContain("is proved");
    await admin.open("provider");
    expect((await admin.press("Okta")).words).toContain(`Single sign-on URL ${APP}/login/saml2/sso/acme`);
    expect((await admin.goLive()).notice).toContain("Your settings are live");

    const page = await app.browser().signIn(acme.response, "/saml2/authenticate?loginHint=bob@acme.example");
    expect(page.authentication.principal).toMatchObject({
      name: "bob@acme.example",
      relyingPartyRegistrationId: "acme",
    });
    expect(app.changes.map(({ type }) => type)).toEqual([
      "connection_created",
      "link_created",
      "link_opened",
      "domain_claimed",
      "domain_proved",
      "preferences_changed",
      "draft_changed",
      "draft_activated",
    ]);
    expect(app.changes.at(-1)).toMatchObject({ connectionId: "acme", linkId: admin.link.id });
    expect(app.logs).toEqual([]);
  });

  it("does the same under a basePath", async () => {
    const app = await createSaas({ config: { basePath: "/portal" } });
    const admin = await app.newCustomer("acme", WITH_DOMAIN);
    expect(admin.link.url).toContain(`${APP}/portal${SETUP}?`);
    expect((await admin.goLive()).links.filter(({ href }) => !/^(\/portal\/|#)/.test(href))).toEqual([]);
    expect((await app.signIn()).user).toBe("bob@acme.example");
  });

  describe("a link", () => {
    it("has a secret of 256 bits that is not stored, nor told to the app's listener", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const secret = new URL(admin.link.url).searchParams.get("link");
      expect(Buffer.from(secret, "base64url")).toHaveLength(32);
      const [cookie] = admin.browser.cookies(/setup/);
      expect(cookie).toMatchObject({ httponly: true, secure: true, samesite: "Lax" });
      const known = (await dump()) + JSON.stringify([app.changes, await app.connections.listSetupLinks("acme")]);
      expect(known).toContain(admin.link.id);
      expect(known).not.toContain(secret);
      expect(known).not.toContain(cookie.value);
      expect(admin.page.url).toBe(`${APP}${SETUP}/acme`);
    });

    it("is not spent by a mail scanner", async () => {
      const app = await createSaas();
      await app.connections.create({ id: "acme", name: "Acme" });
      const { url } = await app.connections.createSetupLink("acme");
      const before = await dump();
      const scanned = await app.browser().send(url);
      expect([scanned.status, scanned.setCookies, scanned.text.includes("<script")]).toEqual([200, [], false]);
      expect(await dump()).toBe(before);
    });

    it("lasts seven days unless told otherwise, and never over thirty", async () => {
      const { connections } = await createSaas();
      await connections.create({ id: "acme", name: "Acme" });
      const minutesLeft = async (options) =>
        ((await connections.createSetupLink("acme", options)).expiresAt - Date.now()) / 60_000;
      expect(await minutesLeft()).toBeCloseTo(7 * 24 * 60, -1);
      expect(await minutesLeft({ expiresInSeconds: 3600 })).toBeCloseTo(60, -1);
      await expect(minutesLeft({ expiresInSeconds: 31 * 86_400 })).rejects.toThrow("expiresInSeconds");
    });

    it.each([
      ["has expired", () => sql("UPDATE saml2_connections.links SET expires_at = now() - interval '1 second'")],
      ["is revoked", ({ connections }, link) => connections.revokeSetupLink("acme", link.id)],
      ["belongs to a deleted connection", ({ connections }) => connections.delete("acme")],
    ])("does not open once it %s, even from a form that was loaded before", async (_, end) => {
      const app = await createSaas();
      await app.connections.create({ id: "acme", name: "Acme" });
      const link = await app.connections.createSetupLink("acme");
      const admin = createAdmin(app, "acme");
      await admin.go(link.url);
      await end(app, link);
      expect(await admin.press("Start set-up")).toMatchObject({ status: 404, setCookies: [] });
      expect((await admin.go(link.url)).words).toContain("no longer works");
    });

    it("ends its visits and their tests when it is revoked, and no other link's", async () => {
      const app = await createSaas();
      const [admin, colleague] = [await app.newCustomer("acme", WITH_DOMAIN), await app.admin()];
      await admin.saveMetadata(acme.metadata);
      const result = await admin.test(acme.response, () => app.connections.revokeSetupLink("acme", admin.link.id));
      expect(result.words).toContain("This test has ended");
      expect((await admin.open()).status).toBe(401);
      expect((await admin.post("domains", { do: "add", domain: "other.example" })).status).toBe(401);
      expect((await colleague.open()).status).toBe(200);
      expect((await app.connections.listSetupLinks("acme")).map(({ id }) => id)).toEqual([colleague.link.id]);
    });

    it("gives a visit that ends by itself, or when the admin leaves", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const thief = createAdmin(app, "acme", admin.browser.copy());
      await admin.press("End this visit");
      expect((await thief.open()).status).toBe(401);
      const later = await app.admin();
      await sql("UPDATE saml2_connections.visits SET expires_at = now() - interval '1 second'");
      expect((await later.open()).status).toBe(401);
    });

    it("stops opening at activation, unless it cannot change the IdP", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      const forDns = await app.connections.createSetupLink("acme", { purposes: ["domains"] });
      await admin.goLive();
      expect((await app.browser().send(admin.link.url)).status).toBe(404);
      expect((await app.browser().send(forDns.url)).status).toBe(200);
      expect((await admin.open("roles")).status).toBe(200);
    });

    it("opens only the pages of its purposes", async () => {
      const app = await createSaas();
      await app.vouch();
      const { browser } = await app.signIn();
      const admin = await app.admin("acme", { purposes: ["domains"] });
      for (const page of PAGES) expect((await admin.open(page)).status, page).toBe(page === "domains" ? 200 : 404);
      expect((await admin.post("metadata", { do: "document", xml: globex.metadata })).status).toBe(404);
      expect((await admin.post("provisioning", { do: "createToken" })).status).toBe(404);
      expect((await admin.post("", { do: "signOutEveryone" })).status).toBe(400);
      expect(await browser.user()).toBe("bob@acme.example");
    });

    it("is needed for every page, even by a user who is signed in", async () => {
      const app = await createSaas();
      await app.vouch();
      const member = createAdmin(app, "acme", (await app.signIn()).browser);
      for (const page of ["", ...PAGES]) expect((await member.open(page)).status, page).toBe(401);
      expect((await member.post("metadata", { do: "document", xml: globex.metadata })).status).toBe(401);
    });

    it("reads and changes no other customer's connection", async () => {
      const app = await createSaas();
      await app.vouch("globex", globex);
      const theirLink = await app.connections.createSetupLink("globex");
      const theirToken = await app.directory.createToken("globex");
      const admin = await app.newCustomer();
      const before = await app.connections.get("globex");

      const intruder = createAdmin(app, "globex", admin.browser);
      for (const page of ["", ...PAGES]) expect((await intruder.open(page)).status, page).toBe(401);
      expect((await intruder.post("domains", { do: "remove", domain: "globex.example" })).status).toBe(401);
      const aimed = { id: "globex", connectionId: "globex", registrationId: "globex" };
      expect((await admin.post("domains", { do: "remove", domain: "globex.example", ...aimed })).status).toBe(400);
      expect((await admin.post("provisioning", { do: "revokeToken", token: theirToken.id, ...aimed })).status).toBe(
        400,
      );
      await admin.post("metadata", { do: "document", xml: acme.metadata, ...aimed });
      expect(await app.connections.revokeSetupLink("acme", theirLink.id)).toBe(false);

      expect(await app.connections.get("globex")).toEqual(before);
      expect(await app.directory.listTokens("globex")).toHaveLength(1);
      expect((await admin.open("history")).words).not.toContain("globex");
    });
  });

  describe("the pages", () => {
    it("are not cached, framed or named to another site", async () => {
      const admin = await (await createSaas()).newCustomer();
      for (const address of [admin.link.url, ...PAGES.map((page) => `${SETUP}/acme/${page}`)]) {
        const { status, headers } = await admin.go(address);
        expect([status, headers.get("cache-control"), headers.get("referrer-policy")]).toEqual([
          200,
          "private, no-store",
          "no-referrer",
        ]);
        expect(headers.get("content-security-policy")).toContain("frame-ancestors 'none'");
      }
    });

    it.each([
      ["another site", { "sec-fetch-site": "cross-site", origin: "https://evil.example" }],
      ["a subdomain", { "sec-fetch-site": "same-site", origin: "https://blog.app.example" }],
      ["a client that names no origin", { "sec-fetch-site": "", origin: "" }],
    ])("refuse a post from %s, even with the cookie", async (_, headers) => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      expect((await admin.post("domains", { do: "add", domain: "evil.example" }, { headers })).status).toBe(403);
      const fields = Object.fromEntries(new URL(admin.link.url).searchParams);
      expect(await admin.go(SETUP, { fields, from: APP, headers })).toMatchObject({ status: 403, setCookies: [] });
      expect((await app.connections.get("acme")).pendingDomains).toEqual([]);
    });

    it("keep as text all that the customer or its IdP wrote", async () => {
      const markup = `"><img src=x>`;
      const app = await createSaas();
      const admin = await app.newCustomer("acme", { name: markup });
      const idp = idpOf("acme", { entityId: "&quot;>&lt;img src=x>" });
      const response = as({ issuer: markup, nameId: markup, attributes: { [markup]: markup, groups: markup } });
      expect((await admin.goLive({ ...idp, response })).notice).toContain("live");
      await app.signIn("acme", response);
      const { token } = await app.directory.createToken("acme");
      await app.scim(token, "POST", "Users", { userName: `${markup}2` });
      await admin.post("roles", { do: "add", group: markup, role: "ROLE_ADMIN" });
      await admin.post("domains", { do: "add", domain: markup });
      await admin.post("attributes", { do: "save", email: markup });
      await admin.test({ ...response, audience: markup });
      await admin.go(`${SETUP}/acme/history?${new URLSearchParams({ user: markup, done: markup })}`);
      for (const page of ["", ...PAGES]) expect((await admin.open(page)).words, page).toContain(markup);
      expect(admin.browser.history.filter(({ text }) => text.includes("<img")).map(({ url }) => url)).toEqual([]);
    });

    it("answer a damaged or unknown form plainly", async () => {
      const admin = await (await createSaas()).newCustomer();
      expect((await admin.post("domains", { do: "constructor" })).alert).toContain("cannot do that");
      expect((await admin.post("domains", { do: "add", domain: "a\0b.example" })).alert).toContain("cannot be typed");
      expect((await admin.post("domains", undefined, { method: "POST", body: "{}" })).alert).toContain(
        "did not arrive",
      );
      expect((await admin.go(`${SETUP}/acme/history?user=%00&before=x&show=__proto__`)).status).toBe(200);
      expect((await admin.open("domains/more")).status).toBe(404);
    });

    it.each([
      ["Okta", "Audience URI (SP Entity ID)"],
      ["Microsoft Entra ID", "Identifier (Entity ID)"],
      ["Google Workspace", "Entity ID"],
      ["AD FS", "Federation metadata address"],
      ["Keycloak", "Client ID"],
      ["Another provider", "Entity ID, or audience"],
    ])("give the steps for %s in its own words", async (vendor, label) => {
      const admin = await (await createSaas()).newCustomer();
      await admin.open("provider");
      await admin.press(vendor);
      const { words } = await admin.open("provider");
      expect(words).toContain(`${label} ${APP}/saml2/service-provider-metadata/acme `);
      expect(words + (await admin.open("provisioning")).words).not.toMatch(/\{\w+\}|\*\*/);
    });
  });

  describe("a domain", () => {
    const claim = async (admin, domain = "acme.example") =>
      /saml2-verification=\w+/.exec((await admin.post("domains", { do: "add", domain })).words)[0];

    it("has no effect while it is only claimed, and blocks no one", async () => {
      const app = await createSaas();
      await app.vouch("globex", globex, { requireSso: true });
      await claim(await app.admin("globex"));
      expect(await app.connections.findByEmailDomain("acme.example")).toBeNull();
      expect(await app.connections.requiresSso("acme.example")).toBe(false);
      const page = await app.signIn("globex", { ...globex.response, nameId: "bob@acme.example" });
      expect(page.refusal[2]).toBe("domain_not_allowed");
      expect((await (await app.newCustomer()).proveDomain("acme.example")).notice).toContain("is proved");
    });

    it("is proved by itself, without its subdomains or the other claims", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { domains: [] });
      const admin = await app.admin();
      await claim(admin, "second.example");
      await admin.proveDomain("acme.example");
      expect(await app.connections.findByRegistrationId("acme")).toMatchObject({ allowedDomains: ["acme.example"] });
      expect((await app.signIn("acme", as({ nameId: "bob@eu.acme.example" }))).refusal[2]).toBe("domain_not_allowed");
    });

    it("needs its exact value, which may come in chunks among other records", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const value = await claim(admin);
      const theirs = await claim(await app.newCustomer("globex"));
      const check = (records) => {
        app.dns.set("_saml2-challenge.acme.example", records);
        return admin.press("Check the record");
      };
      expect((await check(undefined)).alert).toContain("no TXT record at _saml2-challenge.acme.example yet");
      for (const wrong of [`${value}0`, `x${value}`, theirs])
        expect((await check([[wrong]])).alert).toContain("another value");
      expect((await check([["v=spf1"], [value.slice(0, 9), value.slice(9)]])).notice).toContain("is proved");
    });

    it("is not proved by a record whose name has the domain twice, and the page says so", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      app.dns.set("_saml2-challenge.acme.example.acme.example", [[await claim(admin)]]);
      expect((await admin.press("Check the record")).alert).toContain("Change its name to _saml2-challenge alone");
      expect((await app.connections.get("acme")).domains).toEqual([]);
    });

    it("is not proved by a check of the claim that it replaced", async () => {
      let during;
      const app = await createSaas({ resolveTxt: () => during() });
      const admin = await app.newCustomer();
      const value = await claim(admin);
      during = async () => {
        await admin.post("domains", { do: "remove", domain: "acme.example" });
        await claim(admin);
        await claim(admin, "victim.example");
        return [[value]];
      };
      expect((await admin.press("Check the record")).alert).toContain("no longer on the list");
      expect((await app.connections.get("acme")).domains).toEqual([]);
    });

    it("gets one owner when two prove it at once", async () => {
      const app = await createSaas();
      const admins = [await app.newCustomer(), await app.newCustomer("globex")];
      app.dns.set("_saml2-challenge.acme.example", [[await claim(admins[0])], [await claim(admins[1])]]);
      const pages = await Promise.all(admins.map((admin) => admin.press("Check the record")));
      expect(pages.map(({ status }) => status).sort()).toEqual([200, 400]);
      expect(pages.map(({ alert }) => alert).join("")).toContain("belongs to another organisation");
      expect((await app.connections.list()).flatMap(({ domains }) => domains)).toEqual(["acme.example"]);
    });

    it("is refused beyond the hundredth, even if the claims arrive together", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", { domains: Array.from({ length: 99 }, (_, n) => `d${n}.example`) });
      await Promise.all(["a", "b", "c"].map((name) => admin.post("domains", { do: "add", domain: `${name}.example` })));
      expect((await app.connections.get("acme")).pendingDomains).toHaveLength(1);
    });

    it("is read as people type it, and refused if it cannot be one customer's", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const add = (domain) => admin.post("domains", { do: "add", domain });
      for (const typed of [" A.Example. ", "bob@b.example", "https://www.c.example/", "@d.example", "bücher.example"])
        await add(typed);
      for (const [typed, problem] of [
        ["*.acme.example", "wildcard"],
        ["com", "not a domain"],
        ["10.0.0.1", "not a domain"],
        ["a.example, b.example", "not a domain"],
        ["co.uk", "open to the public"],
        ["GMail.com", "open to the public"],
        ["a.example", "on the list already"],
      ])
        expect((await add(typed)).alert, typed).toContain(problem);
      expect((await app.connections.get("acme")).pendingDomains).toEqual([
        "a.example",
        "b.example",
        "c.example",
        "d.example",
        "xn--bcher-kva.example",
      ]);
    });
  });

  describe("metadata", () => {
    const declared = (encoding) => `<?xml version="1.0" encoding="${encoding}"?>\n${acme.metadata}`;

    it("is read as admins save and paste it", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const remark = "This XML file does not appear to have any style information associated with it.\n";
      for (const [name, given] of Object.entries({
        "Notepad's UTF-8": Buffer.from(`\uFEFF${declared("utf-8").replaceAll("\n", "\r\n")}`),
        "PowerShell's UTF-16": Buffer.from(`\uFEFF${declared("utf-8")}`, "utf16le"),
        "pasted from a UTF-16 file": declared("utf-16"),
        "a blank line first": Buffer.from(`\n${declared("utf-8")}`),
        "copied from a browser": remark + acme.metadata,
        "copied with folding marks": acme.metadata.replace(/<(Entity|IDPSSO)D/g, "- $&"),
        "copied from a chat": `\`\`\`xml\n${acme.metadata}\n\`\`\``,
        "in a list of one": aggregate([acme.metadata]),
      })) {
        await sql("UPDATE saml2_connections.connections SET draft = NULL");
        expect((await admin.saveMetadata(given)).words, name).toContain(`Entity ID ${acme.issuer} `);
      }
    });

    it("is refused in the admin's words, and what was pasted stays in the form", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const ours = await (await app.fetch("/saml2/service-provider-metadata/acme")).text();
      const sso = (location) => endpoint("SingleSignOnService", "HTTP-Redirect", location);
      const withEndpoints = (...endpoints) => idpOf("acme", { endpoints }).metadata;
      for (const [given, problem] of [
        ["", "Choose a file"],
        [Buffer.alloc(0), "file is empty"],
        [acme.credential.certificate, "That is a certificate"],
        [new X509Certificate(acme.credential.certificate).raw, "That is a certificate"],
        ["<!doctype html><html><body>Sign in</body></html>", "is a web page"],
        [acme.metadata.slice(0, -30), "not a whole XML document"],
        [ours, "describes an app"],
        [aggregate([acme.metadata, globex.metadata]), "several IdPs"],
        [`<EntityDescriptor ${MD} entityID="x"/>`, "does not describe your IdP"],
        [idpOf("acme", { keys: [] }).metadata, "no signing certificate"],
        [idpOf("acme", { entity: 'validUntil="2001-01-01T00:00:00Z"' }).metadata, "has expired"],
        [withEndpoints(sso("javascript:alert(1)")), "no sign-on URL"],
        [withEndpoints(sso("http://idp.acme.example/sso")), "no sign-on URL"],
        [withEndpoints(sso(`${APP}/saml2/logout`)), "points at this app"],
        [Buffer.alloc(3_000_000, " "), "over 2 MB"],
      ]) {
        const { status, alert, words } = await admin.saveMetadata(given);
        expect(alert).toContain(problem);
        expect(status).toBe(400);
        expect(alert).not.toMatch(/assertingParty|allow\.|`/);
        if (typeof given === "string") expect(words).toContain(given.slice(0, 14));
      }
      expect((await app.connections.get("acme")).hasDraft).toBe(false);
    });

    it("loses a logout URL that is a script", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      const slo = endpoint("SingleLogoutService", "HTTP-POST", "javascript:alert(1)");
      await admin.goLive({ ...acme, metadata: acme.metadata.replace("<SingleSignOn", `${slo}$&`) });
      expect((await app.connections.get("acme")).status).toBe("active");
      expect(await dump()).not.toContain("javascript");
    });

    it("is not fetched from a private address, and the answer does not show what is there", async () => {
      const server = await serve((_, response) => response.end(acme.metadata));
      const app = await createSaas();
      const admin = await app.newCustomer();
      const { alert } = await admin.post("metadata", { do: "url", url: server.url });
      expect(alert).toContain("could not fetch");
      expect(alert).not.toMatch(/private|127/);
      expect((await admin.saveMetadata(`http://localhost:${server.port}`)).alert).toBe(alert);
      await expect(app.connections.update("acme", { metadataUrl: server.url })).rejects.toThrow("private address");
      expect(server.counts.connections).toBe(0);
    });

    it("meets that guard again in a draft's test, on the certificates page and in a check", async () => {
      const server = await serve((_, response) => response.end(acme.metadata));
      const app = await createSaas();
      const admin = await app.newCustomer("acme", { ...OWN_NETWORK, metadataUrl: `${server.url}/live` });
      await admin.post("metadata", { do: "url", url: `${server.url}/draft` });
      await app.connections.update("acme", { registration: {} });
      const fetched = server.requests.length;
      await admin.open("test");
      expect((await admin.press("Start the test")).words).toMatch(/test failed.*metadata_unavailable/);
      expect(admin.page.words).not.toContain("private address");
      expect((await admin.open("certificates")).words).toContain("does not give your IdP's metadata");
      expect(await app.connections.check("acme")).toMatchObject([{ check: "metadata", status: "failed" }]);
      expect(server.requests).toHaveLength(fetched);
    });

    it("is followed at its URL through a change of key, but not to another IdP", async () => {
      let published = acme;
      const server = await serve((_, response) => response.end(published.metadata));
      const app = await createSaas(OWN_NETWORK);
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      await admin.goLive({ ...acme, metadata: server.url });
      expect((await app.signIn()).user).toBe("bob@acme.example");
      published = acmeRekeyed;
      expect((await app.signIn("acme", acmeRekeyed.response)).user).toBe("bob@acme.example");
      published = globex;
      const restarted = await createSaas(OWN_NETWORK);
      expect((await restarted.browser().go("/saml2/authenticate/acme")).refusal[1]).toBe("invalid_metadata");
    });
  });

  describe("a test login", () => {
    it("shows the name, attributes, roles and provisioned user", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      const { token } = await app.directory.createToken("acme");
      await app.scim(token, "POST", "Users", { userName: "Bob@acme.example" });
      await admin.saveMetadata(acme.metadata);
      await admin.post("roles", { do: "add", group: "it", role: "ROLE_ADMIN" });
      const { words } = await admin.test(as({ attributes: { groups: ["it", "staff"], office: "Leeds" } }));
      for (const fact of ["app as bob@acme.example", "groups Administrator", "user Bob@acme.example", "office Leeds"])
        expect(words).toContain(fact);
    });

    it("makes no session or user and ends none, and the app hears of no login", async () => {
      const [onSuccess, onFailure, responseAuthenticationConverter] = [vi.fn(), vi.fn(), vi.fn()];
      const store = createStore();
      const app = await createSaas({ store });
      await app.vouch("globex", globex);
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      await app.signIn("globex", globex.response, admin.browser);
      const hooked = await createSaas({ store, route: { onSuccess, onFailure, responseAuthenticationConverter } });
      admin.browser.app = hooked;
      await admin.saveMetadata(acme.metadata);
      expect((await admin.test()).words).toContain("The test passed");
      expect((await admin.test(acmeRekeyed.response)).words).toContain("The test failed");

      expect(await admin.browser.user()).toBe("bob@globex.example");
      for (const hook of [onSuccess, onFailure, responseAuthenticationConverter]) expect(hook).not.toHaveBeenCalled();
      expect(hooked.events).toEqual([]);
      expect(await app.directory.listUnmatchedLogins("acme")).toEqual([]);
      expect((await app.connections.history("acme")).filter(({ type }) => type === "login")).toEqual([]);
    });

    it("gives the cause of a failure and its fix, and lets nothing be activated", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      await admin.saveMetadata(acme.metadata);
      for (const [change, shown] of [
        [
          { audience: "https://wrong.example" },
          /enter this app's entity ID exactly.*wrong\.example.*audience_mismatch/,
        ],
        [{ credential: globex.credential }, /certificate that this app does not know.*unknown_signing_key/],
        [{ sign: "none" }, /turn on signing.*signature_missing/],
        [{ inResponseTo: "_other" }, /in_response_to_mismatch/],
        [{ nameId: "bob@other.example" }, /signed in bob@other\.example.*domain_not_allowed/],
      ]) {
        expect((await admin.test(as(change))).words).toMatch(shown);
        expect((await admin.post("activate", { do: "activate" })).alert).toContain("have not passed");
      }
    });

    it("says so when only DNS is still awaited", async () => {
      const admin = await (await createSaas()).newCustomer();
      await admin.post("domains", { do: "add", domain: "acme.example" });
      await admin.saveMetadata(acme.metadata);
      expect((await admin.test()).words).toContain("acme.example is still waiting for its DNS record");
    });

    it("warns of a transient Name ID", async () => {
      const admin = await (await createSaas()).newCustomer();
      await admin.saveMetadata(acme.metadata);
      const nameId = { value: "_1", format: "urn:oasis:names:tc:SAML:2.0:nameid-format:transient" };
      expect((await admin.test(as({ nameId }))).words).toContain("transient Name ID");
    });

    it("lends a draft's keys to no real login and no other browser", async () => {
      const app = await createSaas();
      await app.vouch();
      const [admin, colleague] = [await app.admin(), await app.admin()];
      await admin.saveMetadata(acmeRekeyed.metadata);
      expect((await admin.test(acmeRekeyed.response)).words).toContain("The test passed");
      const start = admin.browser.history.find(({ url }) => url.includes("setupTest")).url;
      for (const browser of [app.browser(), colleague.browser]) expect((await browser.send(start)).status).toBe(404);
      for (const browser of [app.browser(), admin.browser])
        expect((await app.signIn("acme", acmeRekeyed.response, browser)).refusal[2]).toBe("unknown_signing_key");
      expect((await app.signIn()).user).toBe("bob@acme.example");
    });

    it("does not become a real login when its cookie is lost", async () => {
      const app = await createSaas();
      await app.vouch();
      const admin = await app.admin();
      await admin.open("test");
      const other = app.browser();
      const page = await other.post(answer(await admin.press("Start the test"), acme.response));
      expect([page.refusal[2], await other.user()]).toEqual(["no_pending_request", undefined]);
    });
  });

  describe("activation", () => {
    it("takes only the settings that passed, in this visit", async () => {
      const app = await createSaas();
      const [admin, colleague] = [await app.newCustomer("acme", WITH_DOMAIN), await app.admin()];
      const activate = async (who = admin) => (await who.post("activate", { do: "activate" })).alert;
      await admin.saveMetadata(acme.metadata);
      expect(await activate()).toContain("have not passed");
      await admin.test(acme.response, () => colleague.saveMetadata(acmeRekeyed.metadata));
      expect(await activate()).toContain("have not passed");
      await admin.test(acmeRekeyed.response);
      expect(await activate(colleague)).toContain("have not passed");

      app.beforeQuery = async (text) => text.includes("WITH activated") && colleague.saveMetadata(globex.metadata);
      expect(await activate()).toContain("changed the settings meanwhile");
      expect((await app.connections.get("acme")).status).toBe("pending");
    });

    it("gets a customer whose key changed back in with a fresh link, and can be undone", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { requireSso: true });
      const { browser } = await app.signIn();
      expect((await app.signIn("acme", acmeRekeyed.response)).refusal[2]).toBe("unknown_signing_key");
      const admin = await app.admin();
      expect((await admin.open("history")).words).toContain("certificate that this app does not know");
      await admin.goLive(acmeRekeyed);
      expect((await app.signIn("acme", acmeRekeyed.response)).user).toBe("bob@acme.example");
      expect((await app.signIn()).refusal[2]).toBe("unknown_signing_key");
      expect(await browser.user()).toBe("bob@acme.example");

      const form = await admin.open("activate");
      await admin.press("Restore");
      admin.page = form;
      expect((await admin.press("Restore")).alert).toContain("meanwhile");
      expect((await app.signIn()).user).toBe("bob@acme.example");
    });

    it("asks before users are named otherwise, and then signs everyone out", async () => {
      const store = createStore();
      const app = await createSaas({ store });
      await app.vouch();
      const { browser } = await app.signIn();
      const admin = await app.admin();
      await admin.open("attributes");
      await admin.press("Save as a draft", { name: "staffNumber", groups: "teams", separator: ";" });
      const response = as({ attributes: { staffNumber: "7", teams: "a;b" } });
      expect((await admin.test(response)).words).toContain("Groups a b");
      expect((await app.signIn("acme", response)).user).toBe("bob@acme.example");
      await admin.open("activate");
      expect((await admin.press("Activate")).alert).toContain("Tick the box");

      store.state = "down";
      expect((await admin.press("Activate", { confirm: "yes" })).status).toBe(503);
      store.state = "up";
      await admin.open("activate");
      await admin.press("Activate", { confirm: "yes" });
      expect(await browser.user()).toBeUndefined();
      expect((await app.signIn("acme", response)).user).toBe("7");
    });

    it("says beforehand that the link ends, and that a file ends the following of a URL", async () => {
      const { url } = await serve((_, response) => response.end(acme.metadata));
      const options = { registration: { allow: { privateNetwork: true, insecureHttp: true } } };
      const admin = await (await createSaas(options)).newCustomer("acme", WITH_DOMAIN);
      await admin.post("metadata", { do: "url", url });
      await admin.test();
      const { words } = await admin.open("activate");
      expect(words).toContain("Activating ends your set-up link");
      expect(words).not.toContain("stop following");
      await admin.press("Activate");
      await admin.saveMetadata(acme.metadata);
      await admin.test();
      expect((await admin.open("activate")).words).toContain("stop following your metadata URL");
    });

    it("leaves the live settings alone when a draft is discarded", async () => {
      const app = await createSaas();
      await app.vouch();
      const admin = await app.admin();
      await admin.saveMetadata(globex.metadata);
      await admin.open("activate");
      await admin.press("Discard");
      expect(await app.connections.get("acme")).toMatchObject({ hasDraft: false, idp: { entityId: acme.issuer } });
    });
  });

  describe("afterwards", () => {
    it("has room for the next certificate, and shows when each expires", async () => {
      const app = await createSaas();
      await app.vouch();
      const admin = await app.admin();
      const { certificate, privateKey } = acmeRekeyed.credential;
      await admin.open("certificates");
      const refused = await admin.press("Add to the draft", { pem: privateKey });
      expect(refused.alert).toContain("private key");
      expect(refused.text + (await dump())).not.toContain(privateKey.split("\n")[5]);
      const next = new X509Certificate(certificate);
      const { words } = await admin.press("Add to the draft", { file: next.raw });
      expect(words).toMatch(new RegExp(`acme-next.*Expires \\d+ \\w+ ${new Date(next.validTo).getUTCFullYear()}`));
      await admin.test();
      await admin.post("activate", { do: "activate" });
      for (const idp of [acme, acmeRekeyed]) expect((await app.signIn("acme", idp.response)).user).toBeDefined();

      await admin.open("certificates");
      await admin.press("Remove");
      await admin.test(acmeRekeyed.response);
      await admin.post("activate", { do: "activate" });
      expect((await app.signIn()).refusal[2]).toBe("unknown_signing_key");
    });

    it("gives only the roles that the app offers, and never a group's name", async () => {
      const app = await createSaas();
      await app.vouch();
      await app.vouch("globex", globex);
      const admin = await app.admin();
      await admin.open("roles");
      await admin.press("Add rule", { group: "it" });
      await admin.press("Add rule", { group: "finance", role: "ROLE_BILLING" });
      for (const role of ["ROLE_ROOT", "constructor"])
        expect((await admin.press("Add rule", { group: "it", role })).alert).toContain("Choose one of the roles");
      const attributes = { groups: ["it", "finance", "ROLE_ROOT"] };
      const rolesAt = async (instance, id = "acme", idp = acme) =>
        (await instance.signIn(id, { ...idp.response, attributes })).authentication.authorities;
      expect(await rolesAt(app)).toEqual(["ROLE_USER", "ROLE_ADMIN", "ROLE_BILLING"]);
      expect(await rolesAt(app, "globex", globex)).toEqual(["ROLE_USER"]);
      await admin.press("Remove the rule for finance");
      expect((await admin.open("history")).words).toMatch(/no longer has the role Billing.*given the role Billing/);
      expect(await rolesAt(app)).toEqual(["ROLE_USER", "ROLE_ADMIN"]);
      expect(await rolesAt(await createSaas({ roles: { ROLE_BILLING: "Billing" } }))).toEqual(["ROLE_USER"]);
    });

    it("shows a SCIM token once, and follows a provisioned group through a change of name", async () => {
      const app = await createSaas();
      await app.vouch();
      const admin = await app.admin();
      await admin.open("provisioning");
      const [, token] = /Token (\S{30,}) Copy/.exec((await admin.press("Make a token")).words);
      expect((await admin.open("provisioning")).text + JSON.stringify(app.changes)).not.toContain(token);
      await admin.press("Save", { groups: "yes" });
      const scim = async (...request) => (await app.scim(token, ...request)).json();
      const user = await scim("POST", "Users", { userName: "bob@acme.example" });
      const group = await scim("POST", "Groups", { displayName: "IT", members: [{ value: user.id }] });
      await admin.open("roles");
      await admin.press("Add rule");
      await scim("PUT", `Groups/${group.id}`, { displayName: "Platform", members: [{ value: user.id }] });
      expect((await app.signIn()).authentication.authorities).toContain("ROLE_ADMIN");
      const namesake = as({ nameId: "eve@acme.example", attributes: { groups: ["IT", "Platform", group.id] } });
      expect((await app.signIn("acme", namesake)).authentication.authorities).toEqual(["ROLE_USER"]);

      await admin.open("provisioning");
      await admin.press("Revoke");
      expect((await app.scim(token, "GET", "Users")).status).toBe(401);
    });

    it("tells a user who lacks access whom to ask, but only after a signed login", async () => {
      const app = await createSaas();
      await app.vouch();
      const { token } = await app.directory.createToken("acme");
      await app.directory.configure("acme", { requireProvisioned: true });
      await app.scim(token, "POST", "Users", { userName: "bob@acme.example", active: false });
      for (const [response, reason, isTold] of [
        [acme.response, "user_deactivated", true],
        [as({ nameId: "ann@acme.example" }), "user_not_provisioned", true],
        [acmeRekeyed.response, "unknown_signing_key", false],
      ]) {
        const { text } = await app.signIn("acme", response);
        expect((await app.connections.history("acme"))[0].reason).toBe(reason);
        expect([text.includes("has not given you access"), text.includes("The cause lies")]).toEqual([isTold, !isTold]);
      }
    });

    it("knows Entra's users by their object ID, in logins and in SCIM", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      await admin.post("provider", { do: "choose", vendor: "entra" });
      const [, token] = /Token (\S{30,}) Copy/.exec((await admin.post("provisioning", { do: "createToken" })).words);
      await app.scim(token, "POST", "Users", { userName: "robert@acme.example", externalId: "4711" });
      const entra = idpOf("acme", { entityId: "https://sts.windows.net/1234/" });
      const attributes = { "http://schemas.microsoft.com/identity/claims/objectidentifier": "4711" };
      await admin.saveMetadata(entra.metadata);
      const { words } = await admin.test({ ...entra.response, attributes });
      expect(words).toMatch(/app as 4711 .*Provisioned user robert@acme\.example/);
    });

    it("lets SSO be required only after a real login through the live IdP", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      const require = async () => (await admin.post("require-sso", { do: "require" })).status;
      expect((await admin.open("require-sso")).words).toContain("First activate your settings");
      await admin.goLive();
      expect(await require()).toBe(400);
      expect(admin.page.alert).toContain("First sign in once with the sign-in link");
      await app.signIn();
      expect(await app.connections.requiresSso("acme.example")).toBe(false);
      expect(await require()).toBe(200);
      expect(await app.connections.requiresSso("acme.example")).toBe(true);
      await admin.press("Stop requiring");
      await app.connections.update("acme", { metadata: globex.metadata });
      expect(await require()).toBe(400);
    });

    it("takes no tolerance or entity ID from any form", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      const smuggled = {
        "allow.sha1": "true",
        allow: '{"unsolicited":true}',
        entityId: "urn:ours",
        allowedDomains: "*",
      };
      await admin.post("provider", { do: "choose", vendor: "other", ...smuggled });
      await admin.post("provider", { do: "extras", ...smuggled });
      await admin.post("metadata", { do: "document", xml: acme.metadata, ...smuggled });
      await admin.post("attributes", { do: "save", ...smuggled });
      await admin.test();
      await admin.post("activate", { do: "activate", ...smuggled });
      const { allow, entityId, allowedDomains } = await app.connections.findByRegistrationId("acme");
      expect([allow, entityId, allowedDomains]).toEqual([{ privateNetwork: false }, undefined, ["acme.example"]]);
    });

    it("signs requests with the connection's own key where the IdP asks for that", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer("acme", WITH_DOMAIN);
      await admin.goLive(idpOf("acme", { role: 'WantAuthnRequestsSigned="true"' }));
      const { text: certificate } = await admin.post("provider", { do: "certificate" });
      expect(isSignedBy(sentBy(await app.browser().go("/saml2/authenticate/acme")), { certificate })).toBe(true);
    });
  });
});

// One customer against another, and a link's holder against the app.
import { createHash, X509Certificate } from "node:crypto";
import { createDefaultResponseAuthenticationConverter } from "next-saml2/core";
import { describe, expect, it } from "vitest";
import { serve } from "../../../test-support/http-server.js";
import { endpoint } from "../../../test-support/metadata.js";
import { failureOf, spCredential } from "../../../test-support/parties.js";
import { issue } from "../../core/test/metadata/chain.js";
import { encryptXml } from "../../idp/encrypt.js";
import { APP, createStore, OTHER_SECRET, SECRET } from "../../web/test/support/app.js";
import { answer, sentBy } from "../../web/test/support/idp.js";
import { acme, acmeRekeyed, createSaas, globex, idpOf, onEachDatabase, SETUP } from "./support.js";

const BOB = "bob@acme.example";
const as = (more) => ({ ...acme.response, ...more });

/** Sends a form's headers at once, and its body only after `meanwhile`. */
function postSlowly(admin, page, fields, meanwhile) {
  async function pull(controller) {
    await meanwhile();
    controller.enqueue(Buffer.from(String(new URLSearchParams(fields))));
    controller.close();
  }
  const body = new ReadableStream({ pull }, { highWaterMark: 0 });
  const headers = { "content-type": "application/x-www-form-urlencoded" };
  return admin.browser.send(`${SETUP}/acme/${page}`, { method: "POST", from: APP, headers, body });
}

onEachDatabase(() => {
  describe("a form that is held back", () => {
    it("makes no SCIM token once its link is revoked", async () => {
      const app = await createSaas();
      const admin = await app.newCustomer();
      const make = (meanwhile) => postSlowly(admin, "provisioning", { do: "createToken" }, meanwhile);
      expect((await make(() => {})).status).toBe(200);
      expect((await make(() => app.connections.revokeSetupLink("acme", admin.link.id))).status).toBe(401);
      expect(await app.directory.listTokens("acme")).toHaveLength(1);
    });

    it("does not lift a disabled connection's demand for SSO", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { requireSso: true });
      const fields = { do: "remove", domain: "acme.example" };
      const page = await postSlowly(await app.admin(), "domains", fields, () => app.connections.disable("acme"));
      expect([page.status, await app.connections.requiresSso("acme.example")]).toEqual([403, true]);
    });
  });

  describe("a proved domain that is lost", () => {
    it.each([
      ["the app", (app) => app.connections.update("acme", { domains: ["other.example"] })],
      ["the admin", (_, admin) => admin.post("domains", { do: "remove", domain: "acme.example" })],
    ])("through %s leaves its old owner no session, nor a login in progress", async (_, remove) => {
      const store = createStore();
      const app = await createSaas({ store });
      await app.vouch();
      const [admin, { browser }, late] = [await app.admin(), await app.signIn(), app.browser()];

      store.state = "down";
      await remove(app, admin).catch(() => {});
      store.state = "up";
      expect((await app.connections.get("acme")).domains).toEqual(["acme.example"]);

      const response = await answer(await late.go("/saml2/authenticate/acme"), acme.response);
      let queries = 0;
      app.beforeQuery = () => queries++ === 1 && remove(app, admin);
      await late.post(response);
      expect((await app.connections.get("acme")).domains).not.toContain("acme.example");
      expect([await browser.user(), await late.user()]).toEqual([undefined, undefined]);
    });

    it("is the only change of domains that signs anyone out", async () => {
      const app = await createSaas();
      await app.vouch();
      const [admin, { browser }] = [await app.admin(), await app.signIn()];
      await admin.post("domains", { do: "add", domain: "claimed.example" });
      await admin.post("domains", { do: "remove", domain: "claimed.example" });
      await app.connections.update("acme", { domains: ["ACME.example", "other.example"] });
      expect(await browser.user()).toBe(BOB);
    });
  });

  describe("a test login", () => {
    it("refuses a NameID that another IdP encrypted, as a real login does", async () => {
      const app = await createSaas();
      await app.vouch("acme", acme, { registration: { decryptionCredentials: [spCredential] } });
      const xml = `<NameID xmlns="urn:oasis:names:tc:SAML:2.0:assertion" NameQualifier="${globex.issuer}">carol</NameID>`;
      const stolen = encryptXml("saml:EncryptedID", { xml }, new X509Certificate(spCredential.certificate)).xml;
      const response = as({ editAssertion: (text) => text.replace(/<saml:NameID.*<\/saml:NameID>/, stolen) });
      expect((await app.signIn("acme", response)).refusal[2]).toBe("encrypted_assertion_unreadable");
      const { words } = await (await app.admin()).test(response);
      expect(words).toContain("encrypted_assertion_unreadable");
      expect(words).not.toMatch(/carol|globex/);
    });

    it("does not become a real login at a route that hides the connections behind a repository", async () => {
      const registrations = { findByRegistrationId: (id) => app.connections.findByRegistrationId(id) };
      const app = await createSaas({ route: { registrations } });
      await app.vouch();
      const admin = await app.admin();
      await admin.open("test");
      expect((await admin.press("Start the test")).status).toBe(404);
      expect(app.logs.join()).toContain("...connections");
    });

    it("does not say what an artifact service's name leads to", async () => {
      const server = await serve((_, response) => response.end());
      const endpoints = [
        endpoint("ArtifactResolutionService", "SOAP", `https://localhost:${server.port}/`, 'index="0"'),
        endpoint("SingleSignOnService", "HTTP-Redirect", "https://idp.acme.example/sso"),
      ];
      const registration = { assertionConsumerServiceBinding: "artifact", signingCredentials: [spCredential] };
      const app = await createSaas({ registration });
      await app.vouch("acme", idpOf("acme", { endpoints }));
      const admin = await app.admin();
      await admin.open("test");
      const { RelayState } = sentBy(await admin.press("Start the test")).parameters;
      const source = createHash("sha1").update(acme.issuer).digest();
      const SAMLart = Buffer.concat([Buffer.of(0, 4, 0, 0), source, Buffer.alloc(20)]).toString("base64");
      const { words } = await admin.go(`/login/saml2/sso/acme?${new URLSearchParams({ SAMLart, RelayState })}`);
      expect([words.includes("artifact_not_resolved"), server.counts.connections]).toEqual([true, 0]);
      expect(words).not.toContain("private address");
      expect(app.logs.join()).toContain("private address");
    });
  });

  describe("a change of whom names mean", () => {
    const staff = as({ attributes: { email: BOB, manager: "ann@acme.example" } });

    it.each([
      ["the app", { registration: { principalNameAttribute: "email" } }, {}],
      ["the admin", {}, { name: "mail" }],
    ])("is noticed through the alias of an attribute that %s chose", async (_, options, chosen) => {
      const app = await createSaas(options);
      await app.vouch();
      const admin = await app.admin();
      async function activate(fields, confirm = "") {
        await admin.post("attributes", { do: "save", ...chosen, ...fields });
        await admin.test(staff);
        return admin.post("activate", { do: "activate", confirm });
      }
      await activate({ surname: "family" }, "yes");
      const { browser } = await app.signIn("acme", staff);
      expect((await activate({ surname: "last" })).notice).toContain("are live");
      expect(await browser.user()).toBe(BOB);

      expect((await activate({ email: "manager" })).alert).toContain("Tick the box");
      await activate({ email: "manager" }, "yes");
      expect(await browser.user()).toBeUndefined();
      expect((await app.signIn("acme", staff)).user).toBe("ann@acme.example");
    });

    it("ends the sessions when the app makes it", async () => {
      const app = await createSaas();
      await app.vouch();
      const { browser } = await app.signIn();
      await app.connections.update("acme", { registration: { displayName: "Acme" } });
      expect(await browser.user()).toBe(BOB);
      await app.connections.update("acme", { registration: { principalNameAttribute: "manager" } });
      expect(await browser.user()).toBeUndefined();
    });
  });

  describe("the IdP that the app insists on", () => {
    const registration = { assertingParty: { entityId: acme.issuer } };

    it("is not replaced by restoring earlier settings, or by an earlier draft", async () => {
      const app = await createSaas();
      await app.vouch("acme", globex);
      const admin = await app.admin();
      const other = idpOf("other");
      await admin.saveMetadata(other.metadata);
      await admin.test({ ...other.response, nameId: BOB });
      await app.connections.update("acme", { metadata: acme.metadata, registration });
      for (const button of ["Restore", "Activate"]) {
        await admin.open("activate");
        expect((await admin.press(button, { confirm: "yes" })).alert).toContain("accepts only");
      }
      expect((await app.connections.get("acme")).idp.entityId).toBe(acme.issuer);
    });

    it("cannot be named while another is live", async () => {
      const app = await createSaas();
      await app.vouch("acme", globex);
      expect((await failureOf(app.connections.update("acme", { registration }))).problems).toMatchObject([
        { setting: "registration.assertingParty.entityId" },
      ]);
    });
  });

  describe("a provisioned group's role", () => {
    async function withAdmins(options) {
      const app = await createSaas(options);
      await app.vouch();
      const { token } = await app.directory.createToken("acme");
      await app.directory.configure("acme", { groups: "directory" });
      const scim = async (...request) => (await app.scim(token, ...request)).json();
      const admin = await scim("POST", "Users", { userName: "bob" });
      const namesake = await scim("POST", "Users", { userName: BOB });
      const group = await scim("POST", "Groups", { displayName: "IT", members: [{ value: admin.id }] });
      await (await app.admin()).post("roles", { do: "add", group: group.id, role: "ROLE_ADMIN" });
      return { app, scim, group, namesake };
    }

    it("goes to the user whom the login matched, whatever the app's converter calls them", async () => {
      async function responseAuthenticationConverter(token) {
        const { principal } = await createDefaultResponseAuthenticationConverter()(token);
        return { principal: { ...principal, name: principal.name === BOB ? "bob" : "user-1" } };
      }
      const { app } = await withAdmins({ route: { responseAuthenticationConverter } });
      const rolesOf = async (nameId) => (await app.signIn("acme", as({ nameId }))).authentication?.authorities;
      expect(await rolesOf("bob")).toEqual(["ROLE_USER", "ROLE_ADMIN"]);
      expect((await rolesOf(BOB)) ?? []).not.toContain("ROLE_ADMIN");
    });

    it("is not kept by someone who leaves the group during the login for one of the same name", async () => {
      const { app, scim, group } = await withAdmins();
      const { members } = await scim("GET", `Groups/${group.id}`);
      const browser = app.browser();
      const response = await answer(await browser.go("/saml2/authenticate/acme"), as({ nameId: "bob" }));
      app.beforeQuery = async (text) => {
        if (!/INSERT INTO \S+\.logins/.test(text)) return;
        app.beforeQuery = undefined;
        await scim("PUT", `Groups/${group.id}`, { displayName: "Old IT", members: [] });
        await scim("POST", "Groups", { displayName: "IT", members });
      };
      expect((await browser.post(response)).refusal?.[2]).toBe("directory_changed");
    });
  });

  it("does not trust the authority in a chain of certificates that the admin adds", async () => {
    const app = await createSaas();
    await app.vouch();
    const admin = await app.admin();
    const authority = globex.credential;
    const next = issue(acmeRekeyed.credential, authority, "idp.acme.example");
    await admin.post("certificates", { do: "add", pem: next.certificate + authority.certificate });
    await admin.test(as({ credential: next }));
    expect((await admin.post("activate", { do: "activate" })).notice).toContain("are live");
    expect((await app.signIn("acme", as({ credential: next }))).user).toBe(BOB);
    expect((await app.signIn("acme", as({ credential: authority }))).refusal?.[2]).toBe("unknown_signing_key");
  });

  it("keeps to five SCIM tokens when the requests arrive together", async () => {
    const app = await createSaas();
    const admin = await app.newCustomer();
    await Promise.all(Array.from({ length: 9 }, () => admin.post("provisioning", { do: "createToken" })));
    expect((await app.directory.listTokens("acme")).length).toBeLessThanOrEqual(5);
  });

  it("gives the app's listener one bounded line, whatever the customer wrote", async () => {
    const app = await createSaas();
    const admin = await app.newCustomer();
    await admin.post("roles", { do: "add", group: `it\u2028\u202e${"x".repeat(2000)}`, role: "ROLE_ADMIN" });
    expect(app.changes.at(-1).summary).toMatch(/^The group it\\u\{2028\}\\u\{202e\}x{1,600}…$/);
  });

  describe("check", () => {
    it("says so if a key could not be encrypted with the new secret", async () => {
      const admin = await (await createSaas()).newCustomer();
      await admin.post("provider", { do: "extras", encryption: "yes" });
      const app = await createSaas({ session: { secret: [OTHER_SECRET, SECRET] } });
      app.beforeQuery = (text) => text.includes("SET sealed_key") && Promise.reject(new Error("read-only"));
      expect(await app.connections.check()).toMatchObject([{ check: "settings", status: "warning" }]);
      app.beforeQuery = undefined;
      expect(await app.connections.check()).toEqual([]);
    });

    it("is not held up by each of one customer's domains in turn", async () => {
      const setUp = await createSaas();
      await setUp.vouch();
      const admin = await setUp.admin();
      for (const domain of ["a.example", "b.example"]) await admin.proveDomain(domain);
      const steps = [];
      async function resolveTxt() {
        steps.push("asked");
        await new Promise(setImmediate);
        steps.push("answered");
        return [];
      }
      expect(await (await createSaas({ resolveTxt })).connections.check()).toHaveLength(2);
      expect(steps).toEqual(["asked", "asked", "answered", "answered"]);
    });
  });
});

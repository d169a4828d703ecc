import assert from "node:assert/strict";
import { createPrivateKey, X509Certificate } from "node:crypto";
import { createSaml2 } from "next-saml2";
import {
  createAuthenticationProvider,
  createRelyingPartyRegistration,
  parseAssertingPartyMetadata,
} from "next-saml2/core";
import { createSaml2RouteHandler } from "next-saml2/route";
import { createSaml2Response, createSessionCookies, generateCredential, startDevelopmentIdp } from "next-saml2/testing";
import forge from "node-forge";
import { encodeForBrowser } from "../../packages/core/bindings/outbound.js";
import { soapEnvelope } from "../../packages/core/bindings/soap.js";
import { readCredential } from "../../packages/core/keys/credential.js";
import { newId, writeMessage, writeNameId, writeStatus } from "../../packages/core/message-writing.js";
import { signXml } from "../../packages/core/signature/sign.js";
import { BINDING, STATUS_SUCCESS } from "../../packages/core/uris.js";
import { element } from "../../packages/core/xml/write.js";
import { encryptXml } from "../../packages/idp/encrypt.js";
import { SCIM_TARGETS } from "./scim.js";

// Each target makes a function that tries one damaged input. It may succeed or throw an error of ours, and no other.

const [baseUrl, secret] = ["https://app.example", "0123456789".repeat(4)];
const [issuer, audience] = ["https://idp.example", "https://app.example/sp"];
const [idpKey, spKey] = [generateCredential(), generateCredential()];
const signer = await readCredential(idpKey, "credential");
const assertingParty = {
  entityId: issuer,
  singleSignOnServiceLocation: issuer,
  singleLogoutServiceLocation: issuer,
  verificationCertificates: [idpKey.certificate],
};
const options = {
  registrationId: "idp",
  entityId: audience,
  assertionConsumerServiceLocation: `${baseUrl}/acs`,
  assertingParty,
  decryptionCredentials: [spKey],
};
const bytes = (text) => Buffer.from(text, "latin1");
const logger = { warn() {}, error() {} };

/** Posts to the route, and throws what the route caught. */
function createRoute() {
  let failure;
  const saml2 = createSaml2({ baseUrl, session: { secret }, logger });
  const { POST } = createSaml2RouteHandler(saml2, {
    registrations: { idp: options },
    onEvent: (event) => (failure = event.error),
  });
  return async (operation, query, init) => {
    failure = undefined;
    const { status } = await POST(new Request(`${baseUrl}/?${query}`, init), {
      params: Promise.resolve({ registrationId: `~${operation}~idp` }),
    });
    if (failure) throw failure;
    assert.ok(status < 500, `status ${status}`);
  };
}

export const TARGETS = {
  ...SCIM_TARGETS,

  async responses(mutate, random) {
    const registration = await createRelyingPartyRegistration({ ...options, allowedDomains: ["example.com"] });
    const good = {
      credential: idpKey,
      issuer,
      audience,
      destination: `${baseUrl}/acs`,
      inResponseTo: "_1",
      nameId: "a@example.com",
      attributes: { email: "a@example.com", groups: ["x", "y"] },
    };
    const arrangements = ["both", "response", "assertion"].flatMap((sign) =>
      [undefined, "aes-128-cbc", "aes-256-gcm"].map((algorithm) => ({
        ...good,
        sign,
        encrypt: algorithm && { certificate: spKey.certificate, algorithm },
      })),
    );
    const signed = await Promise.all(arrangements.map(createSaml2Response));
    const authenticate = (saml2Response) =>
      createAuthenticationProvider().authenticate({ registration, saml2Response, authenticationRequest: { id: "_1" } });
    return async () => {
      // Damage before signing is what a broken or hostile IdP can do, and it reaches the readers behind the signature.
      if (random.below(2))
        return authenticate(
          await createSaml2Response({
            ...random.pick(arrangements),
            [random.pick(["editAssertion", "editResponse"])]: mutate,
          }),
        );
      const { principal } = await authenticate(bytes(mutate(random.pick(signed))));
      assert.deepEqual(
        [principal.name, principal.attributes],
        [good.nameId, { email: [good.nameId], groups: ["x", "y"] }],
      );
    };
  },

  async "logout messages"(mutate, random) {
    const send = createRoute();
    const location = `${baseUrl}/logout/saml2/slo/idp`;
    const nameId = writeNameId({ value: "a", format: "urn:x" });
    const encryptedId = encryptXml("saml:EncryptedID", nameId, new X509Certificate(spKey.certificate));
    return async () => {
      const header = { id: newId(), issuer, issueInstant: new Date(), destination: location };
      const request = writeMessage(
        "LogoutRequest",
        header,
        { NotOnOrAfter: new Date(Date.now() + 60_000) },
        random.pick([nameId, encryptedId]),
        element("samlp:SessionIndex", {}, "1"),
      );
      const response = writeMessage(
        "LogoutResponse",
        header,
        {},
        writeStatus({ codes: [STATUS_SUCCESS], message: "ok" }),
      );
      const [parameter, { xml }] = random.pick([
        ["SAMLRequest", request],
        ["SAMLRequest", request],
        ["SAMLResponse", response],
      ]);
      const [before, after] = random.below(2) ? [mutate, String] : [String, mutate];
      const message = { xml: before(xml) };
      const binding = random.pick(["redirect", "post", "soap"]);
      if (binding === "soap")
        return send("slo", "", {
          method: "POST",
          headers: { "content-type": "text/xml" },
          body: bytes(after(soapEnvelope(signXml(message, signer)))),
        });
      const { url, fields } = encodeForBrowser(
        { binding: BINDING[binding], location },
        { parameter, message, relayState: "a b*", credential: signer },
      );
      return fields
        ? send("slo", "", { method: "POST", body: bytes(after(String(new URLSearchParams(fields)))) })
        : send("slo", after(url.split("?")[1]));
    };
  },

  async metadata(mutate, random) {
    const idp = await startDevelopmentIdp();
    const entity = await (await fetch(idp.metadataUrl)).text();
    await idp.close();
    const aggregate = `<md:EntitiesDescriptor xmlns:md="urn:oasis:names:tc:SAML:2.0:metadata" ID="_1" validUntil="2999-01-01T00:00:00Z" cacheDuration="PT1H">${entity}</md:EntitiesDescriptor>`;
    const { xml: signed } = signXml({ xml: aggregate }, signer);
    return async () => {
      const xml = random.pick([entity, aggregate, signed]);
      const party = await parseAssertingPartyMetadata(
        bytes(mutate(xml)),
        xml === signed ? { signingCertificates: [idpKey.certificate] } : {},
      );
      if (xml === signed) assert.equal(party.entityId, idp.entityId);
      for (const pem of party.verificationCertificates) assert.ok(new X509Certificate(pem).publicKey);
    };
  },

  async "cookies and login URLs"(mutate, random) {
    const send = createRoute();
    const saml2 = createSaml2({ baseUrl, session: { secret }, logger });
    const groups = Array.from({ length: 150 }, () => crypto.randomUUID());
    const jars = await Promise.all(
      [{}, { groups }].map((attributes) => createSessionCookies({ name: "alice", attributes, baseUrl, secret })),
    );
    const pending = `__Host-saml2_login_${"0".repeat(49)}=a.b.c.d.e; __Host-saml2_repeats=1.ab`;
    const cookies = jars.map((jar) => `${jar.map(({ name, value }) => `${name}=${value}`).join("; ")}; ${pending}`);
    return async () => {
      const headers = new Headers({ cookie: mutate(random.pick(cookies)).replace(/[\0\r\n]/g, "") });
      assert.ok(["alice", undefined].includes((await saml2.getPrincipal({ headers }))?.name));
      await send("login", mutate("returnTo=/a?b=c&loginHint=a@example.com&maxAgeSeconds=5&authnContext=urn:x&tile=1"), {
        headers,
      });
    };
  },

  async keys(mutate, random) {
    const key = createPrivateKey(spKey.privateKey);
    const locked = { cipher: "aes-128-cbc", passphrase: "pass" };
    const archive = forge.pkcs12.toPkcs12Asn1(
      forge.pki.privateKeyFromPem(spKey.privateKey),
      forge.pki.certificateFromPem(spKey.certificate),
      "pass",
      { count: 1 },
    );
    const keys = [
      ...["pkcs1", "pkcs8"].flatMap((type) => [
        key.export({ type, format: "pem" }),
        key.export({ type, format: "der" }),
        key.export({ type, format: "pem", ...locked }),
      ]),
      spKey.certificate + spKey.privateKey,
    ].map((form) => Buffer.from(form).toString("latin1"));
    keys.push(forge.asn1.toDer(archive).getBytes());
    const certificates = [spKey.certificate, new X509Certificate(spKey.certificate).raw.toString("latin1")];
    return () => {
      const damage = (forms, chance) =>
        random.pick([bytes, String])((random.below(chance) ? String : mutate)(random.pick(forms)));
      return createRelyingPartyRegistration({
        ...options,
        assertingParty: { ...assertingParty, verificationCertificates: [damage(certificates, 3)] },
        decryptionCredentials: [
          { privateKey: damage(keys, 2), certificate: damage(certificates, 3), passphrase: "pass" },
        ],
      });
    };
  },
};

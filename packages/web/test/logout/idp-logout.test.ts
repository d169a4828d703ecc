import { X509Certificate } from "node:crypto";
import { describe, expect, test } from "vitest";
import { assertingParty, spCredential, USER } from "../../../../test-support/parties.js";
import { encryptXml } from "../../../idp/encrypt.js";
import { APP, createApp, createStore, signedIn, wait } from "../support/app.js";
import {
  answer,
  byPost,
  byRedirect,
  IDP_ORIGIN,
  isSignedBy,
  logoutRequest,
  readXml,
  STATUS,
  sentBy,
  signed,
  soapEnvelope,
} from "../support/idp.js";

const SLO = `${APP}/logout/saml2/slo/okta`;
const inSeconds = (seconds) => new Date(Date.now() + seconds * 1000).toISOString();
const request = (change) => logoutRequest({ Destination: SLO, ...change });

function start(registration, options) {
  const party = assertingParty({
    singleLogoutServiceLocation: `${IDP_ORIGIN}/slo`,
    singleLogoutServiceResponseLocation: `${IDP_ORIGIN}/slo/done`,
  });
  const keys = { signingCredentials: [spCredential], decryptionCredentials: [spCredential] };
  return createApp({ registration: { assertingParty: party, ...keys, ...registration }, ...options });
}

/** Each delivers a LogoutRequest without any cookie. */
const CHANNELS = {
  Redirect: (app, xml, { url = SLO, ...options } = {}) =>
    app.browser().post(byRedirect(url, "SAMLRequest", xml, options)),
  POST: (app, xml, { url = SLO, ...options } = {}) => app.browser().post(byPost(url, "SAMLRequest", xml, options)),
  SOAP: (app, xml, { url = SLO, credential } = {}) =>
    app.browser().send(url, {
      method: "POST",
      headers: { "content-type": "text/xml" },
      body: soapEnvelope(signed(xml, credential)),
    }),
};

describe.each(Object.entries(CHANNELS))("the IdP's LogoutRequest by %s", (channel, deliver) => {
  const replyIn = (page) => (channel === "SOAP" ? readXml(page.text) : sentBy(page));
  /** SAML Bindings 3.2.3.3 fixes the status of a SOAP fault. */
  const refusal = (status, ...rest) => [channel !== "SOAP" ? status : status < 500 ? 403 : 500, ...rest];

  test("ends all the user's sessions though no cookie comes with it, and gets a signed Success", async () => {
    const app = await start();
    const browsers = [await signedIn(app), await signedIn(app), await signedIn(app, { nameId: "second" })];
    const reply = replyIn(await deliver(app, request({ ID: "_logout" })));
    expect(await Promise.all(browsers.map((browser) => browser.user()))).toEqual([undefined, undefined, "second"]);
    expect(isSignedBy(reply, spCredential)).toBe(true);
    expect(reply.all("LogoutResponse")[0].InResponseTo).toBe("_logout");
    expect(reply.all("StatusCode")[0].Value).toBe(`${STATUS}Success`);
    expect(app.events.at(-1)).toMatchObject({ type: "logout_by_idp", nameId: { value: USER } });
  });

  test("ends only the sessions whose index it lists", async () => {
    const app = await start();
    const browsers = [];
    for (const sessionIndex of ["a", "b", "c"]) browsers.push(await signedIn(app, { sessionIndex }));
    await deliver(app, request({ indexes: ["a", "c"] }));
    expect(await Promise.all(browsers.map((browser) => browser.user()))).toEqual([undefined, USER, undefined]);
  });

  test("may name the user by an EncryptedID", async () => {
    const app = await start();
    const browser = await signedIn(app);
    const nameId = { xml: `<saml:NameID>${USER}</saml:NameID>` };
    const subject = encryptXml("saml:EncryptedID", nameId, new X509Certificate(spCredential.certificate)).xml;
    await deliver(app, request({ subject }));
    expect(await browser.user()).toBeUndefined();
  });

  test("finds the registration by its Issuer at the URL without an id", async () => {
    const app = await start();
    const browser = await signedIn(app);
    const url = `${APP}/logout/saml2/slo`;
    await deliver(app, request({ Destination: url }), { url });
    expect(await browser.user()).toBeUndefined();
  });

  test.each([
    ["is unsigned", () => ({ credential: null }), 401, "invalid_signature", "signature_missing"],
    ["has another key", () => ({ credential: spCredential }), 401, "invalid_signature", "unknown_signing_key"],
  ])("ends nothing, and gets no answer, when it %s", async (_, change, ...expected) => {
    const app = await start();
    const browser = await signedIn(app);
    expect((await deliver(app, request(), change())).refusal).toEqual(refusal(...expected));
    expect(await browser.user()).toBe(USER);
  });

  /** The code and reason for which a request was answered with an error status. */
  function denial(app, page) {
    const reply = replyIn(page);
    const { code, reason, reference } = app.events.at(-1);
    expect(isSignedBy(reply, spCredential)).toBe(true);
    expect(reply.all("StatusCode").map(({ Value }) => Value)).toEqual([`${STATUS}Requester`, `${STATUS}RequestDenied`]);
    expect(reply.all("StatusMessage")[0].text).toBe(`${code} (reference ${reference})`);
    return [code, reason];
  }

  test.each([
    ["has another issuer", () => ({ issuer: "urn:other" }), "invalid_issuer", "issuer_mismatch"],
    ["is misaddressed", () => ({ Destination: `${SLO}2` }), "invalid_destination", "destination_mismatch"],
    ["has no address", () => ({ Destination: undefined }), "invalid_destination", "destination_mismatch"],
    ["is 11 minutes old", () => ({ IssueInstant: inSeconds(-660) }), "invalid_request", "logout_message_stale"],
    ["is 6 minutes ahead", () => ({ IssueInstant: inSeconds(360) }), "invalid_request", "logout_message_stale"],
    ["has expired", () => ({ NotOnOrAfter: inSeconds(-301) }), "invalid_request", "logout_message_stale"],
    ["has no time", () => ({ IssueInstant: undefined }), "malformed_response_data", "invalid_structure"],
    ["names no user", () => ({ subject: "" }), "subject_not_found", "subject_missing"],
  ])("ends nothing when it %s", async (_, change, ...expected) => {
    const app = await start();
    const browser = await signedIn(app);
    expect(denial(app, await deliver(app, request(change())))).toEqual(expected);
    expect(await browser.user()).toBe(USER);
  });

  test("may be addressed with the default port, and with no other", async () => {
    const app = await start();
    const browser = await signedIn(app);
    const atPort = (port) => request({ Destination: SLO.replace(APP, `${APP}:${port}`) });
    expect(denial(app, await deliver(app, atPort(8443)))).toEqual(["invalid_destination", "destination_mismatch"]);
    await deliver(app, atPort(443));
    expect(await browser.user()).toBeUndefined();
  });

  test("may come from another name of the IdP, by which its registration is found", async () => {
    const party = { singleLogoutServiceLocation: `${IDP_ORIGIN}/slo`, additionalEntityIds: ["urn:old"] };
    const okta = { assertingParty: assertingParty(party), signingCredentials: [spCredential] };
    const other = { assertingParty: assertingParty({ entityId: "urn:other" }) };
    const app = await createApp({ route: { registrations: { other, okta } } });
    const browser = app.browser();
    expect((await browser.post(answer(await browser.go("/saml2/authenticate/okta")))).user).toBe(USER);
    const url = `${APP}/logout/saml2/slo`;
    await deliver(app, request({ Destination: url, issuer: "urn:old" }), { url });
    expect(await browser.user()).toBeUndefined();
  });

  test("cannot be replayed against a later session, for as long as it is fresh", async () => {
    const app = await start();
    const xml = request({ IssueInstant: inSeconds(299) });
    await deliver(app, xml);
    const browser = await signedIn(app);
    wait(895);
    expect(denial(app, await deliver(app, xml))).toEqual(["invalid_request", "logout_request_replayed"]);
    expect(await browser.user()).toBe(USER);
  });

  test("gets no Success while the store is down, and can be sent again", async () => {
    const store = createStore();
    const app = await start({}, { store });
    const browser = await signedIn(app);
    const xml = request();
    store.state = "down";
    expect((await deliver(app, xml)).refusal).toEqual(refusal(503, "internal_validation_error", "store_unavailable"));
    store.state = "up";
    await deliver(await start({}, { store }), xml);
    expect(await browser.user()).toBeUndefined();
  });

  test("gets an unsigned answer when we have no key", async () => {
    const app = await start({ signingCredentials: [] });
    const reply = replyIn(await deliver(app, request()));
    expect([reply.all("StatusCode")[0].Value, isSignedBy(reply, spCredential)]).toEqual([`${STATUS}Success`, false]);
  });
});

describe.each([
  ["Redirect", byRedirect],
  ["POST", byPost],
])("the browser that carries it by %s", (_, carry) => {
  test("loses its cookies, and takes RelayState back to the response location", async () => {
    const browser = await signedIn(await start());
    const reply = sentBy(await browser.post(carry(SLO, "SAMLRequest", request(), { RelayState: "a b&c=ü" })));
    expect(browser.cookies()).toEqual([]);
    expect([reply.root.Destination, reply.parameters.RelayState]).toEqual([`${IDP_ORIGIN}/slo/done`, "a b&c=ü"]);
  });

  test("keeps its session if that is another user's", async () => {
    const browser = await signedIn(await start(), { nameId: "second" });
    expect(sentBy(await browser.post(carry(SLO, "SAMLRequest", request()))).name).toBe("LogoutResponse");
    expect(await browser.user()).toBe("second");
  });

  test("is signed out and sent home when the IdP has no endpoint for our answer", async () => {
    const browser = await signedIn(await start({ assertingParty: assertingParty() }));
    const page = await browser.post(carry(SLO, "SAMLRequest", request()));
    expect(page).toMatchObject({ url: `${APP}/`, status: 200, user: undefined });
  });
});

describe.each([
  ["Redirect", byRedirect],
  ["POST", byPost],
])("a LogoutRequest by %s that names the user otherwise than the assertion did", (_, carry) => {
  const subject = "<saml:NameID>another name</saml:NameID>";
  const send = async (browser, change) => {
    const page = await browser.post(carry(SLO, "SAMLRequest", request({ subject, ...change })));
    return sentBy(page)
      .all("StatusCode")
      .map(({ Value }) => Value.replace(STATUS, ""));
  };

  test("ends this browser's session if it has that index, and no other with the index", async () => {
    const app = await start();
    const browser = await signedIn(app, { sessionIndex: "_s" });
    const [copy, other] = [browser.copy(), await signedIn(app, { sessionIndex: "_s", nameId: "second" })];
    expect(await send(browser, { indexes: ["_s"] })).toEqual(["Success"]);
    expect([await browser.user(), await copy.user(), await other.user()]).toEqual([undefined, undefined, "second"]);
  });

  test.each([[["_other"]], [[]]])("with the indexes %j leaves it, logs that, and gets no Success", async (indexes) => {
    const app = await start();
    const browser = await signedIn(app, { sessionIndex: "_s" });
    expect(await send(browser, { indexes })).toEqual(["Requester", "UnknownPrincipal"]);
    expect(await browser.user()).toBe(USER);
    expect(app.logs).toEqual([expect.stringContaining("logout_session_mismatch")]);
  });

  test("leaves a session from another registration that has the same index", async () => {
    const registrations = Object.fromEntries(
      ["okta", "other"].map((id) => [
        id,
        { assertingParty: assertingParty({ singleLogoutServiceLocation: `${IDP_ORIGIN}/slo` }) },
      ]),
    );
    const browser = (await createApp({ route: { registrations } })).browser();
    await browser.signIn({ sessionIndex: "_s" }, "/saml2/authenticate/other");
    expect(await send(browser, { indexes: ["_s"] })).toEqual(["Success"]);
    expect(await browser.user()).toBe(USER);
  });
});

describe("without a shared store, the hop that fetches the cookie after a POST", () => {
  async function hop() {
    const browser = await signedIn(await start());
    const { url, fields } = byPost(SLO, "SAMLRequest", request());
    return { browser, location: (await browser.send(url, { fields, from: IDP_ORIGIN })).location };
  }

  test("clears it even in another process, before the IdP hears Success", async () => {
    const { browser, location } = await hop();
    browser.app = await start();
    expect(sentBy(await browser.post({ url: location })).name).toBe("LogoutResponse");
    expect(await browser.user()).toBeUndefined();
  });

  test("cannot be used again on a later session", async () => {
    const { browser, location } = await hop();
    await browser.signIn();
    await browser.post({ url: location });
    expect(await browser.user()).toBe(USER);
  });

  test("takes no other sealed state in place of its own", async () => {
    const browser = (await start()).browser();
    const [{ value }] = (await browser.go("/saml2/authenticate")).setCookies;
    expect((await browser.go(`${SLO}?answer=${value}`)).refusal).toEqual([400, "invalid_response", "message_missing"]);
  });
});

test("an assertion that arrives after its session's logout is refused, but a new login with that index is not", async () => {
  const app = await start();
  const browser = app.browser();
  const form = await answer(await browser.go("/deep"), { sessionIndex: "a" });
  await CHANNELS.SOAP(app, request({ indexes: ["a"] }));
  expect((await browser.post(form)).refusal).toEqual([401, "invalid_assertion", "idp_session_expired"]);
  expect((await browser.signIn({ sessionIndex: "a" })).user).toBe(USER);
});

test("a login in progress is refused after a logout of all the user's sessions, or a revocation", async () => {
  const app = await start();
  const revoke = () => app.saml2.revokeSessions({ relyingPartyRegistrationId: "okta", name: USER });
  for (const end of [() => CHANNELS.SOAP(app, request()), revoke]) {
    const browser = app.browser();
    const form = await answer(await browser.go("/deep"));
    wait(1);
    await end();
    expect((await browser.post(form)).refusal).toEqual([401, "invalid_assertion", "idp_session_expired"]);
  }
});

test.each([
  [16, USER],
  [17, undefined],
])("a request with %i other session indexes leaves this session as %s", async (count, user) => {
  const app = await start();
  const browser = await signedIn(app);
  await CHANNELS.SOAP(app, request({ indexes: Array.from({ length: count }, (_, index) => `other-${index}`) }));
  expect(await browser.user()).toBe(user);
});

test.each([
  ["SOAP", "okta", undefined],
  ["SOAP", "another", USER],
  ["POST", "okta", USER],
])("with no Destination, by %s, a NameID qualified for %s leaves the session as %s", async (channel, id, user) => {
  const app = await start();
  const browser = await signedIn(app);
  const subject = `<saml:NameID SPNameQualifier="${APP}/saml2/service-provider-metadata/${id}">${USER}</saml:NameID>`;
  await CHANNELS[channel](app, request({ Destination: undefined, subject }));
  expect(await browser.user()).toBe(user);
  expect(app.events.at(-1).reason).toBe(user && "destination_mismatch");
});

describe("a Redirect signature", () => {
  const RelayState = "a b~c*d!e(f)'g/h+ü";
  const escapeAllBut =
    (kept, space = "%20") =>
    (value) =>
      [...Buffer.from(value)]
        .map((byte) => [String.fromCharCode(byte), `%${byte.toString(16).toUpperCase()}`])
        .map(([character, escaped]) => (/[\w.-]/.test(character) || kept.includes(character) ? character : escaped))
        .join("")
        .replaceAll("%20", space);
  const lowerCase = (encode) => (value) => encode(value).replace(/%../g, (escaped) => escaped.toLowerCase());

  test.each([
    ["RFC 3986", escapeAllBut("~")],
    ["Go and Python's urlencode", escapeAllBut("~", "+")],
    ["Python's quote", escapeAllBut("~/")],
    ["PHP", escapeAllBut("", "+")],
    ["Java", escapeAllBut("*", "+")],
    ["Ruby", escapeAllBut("*~", "+")],
    ["JavaScript", encodeURIComponent],
    ["AD FS", lowerCase(escapeAllBut("!*()", "+"))],
    ["RFC 3986 in lower case", lowerCase(escapeAllBut("~"))],
  ])("holds in the spelling of %s, after the query was encoded again", async (_, encode) => {
    const page = await CHANNELS.Redirect(await start(), request(), { RelayState, encode });
    expect(sentBy(page).parameters.RelayState).toBe(RelayState);
  });

  const other = () => new URL(byRedirect(SLO, "SAMLRequest", request()).url).searchParams.get("SAMLRequest");
  test.each([
    ["another message", (query) => query.set("SAMLRequest", other()), "unknown_signing_key"],
    ["another RelayState", (query) => query.set("RelayState", "x"), "unknown_signing_key"],
    ["no RelayState", (query) => query.delete("RelayState"), "unknown_signing_key"],
    ["no Signature", (query) => query.delete("Signature"), "signature_missing"],
    ["an empty Signature", (query) => query.set("Signature", ""), "signature_structure"],
    ["no SigAlg", (query) => query.delete("SigAlg"), "unsupported_signature_algorithm"],
    [
      "an HMAC",
      (query) => query.set("SigAlg", "http://www.w3.org/2000/09/xmldsig#hmac-sha1"),
      "unsupported_signature_algorithm",
    ],
    ...["SAMLRequest", "RelayState", "SigAlg", "Signature"].map((name) => [
      `${name} twice`,
      (query) => query.append(name, query.get(name)),
      "repeated_parameter",
    ]),
  ])("fails with %s", async (_, change, reason) => {
    const app = await start();
    const browser = await signedIn(app);
    const url = new URL(byRedirect(SLO, "SAMLRequest", request(), { RelayState }).url);
    change(url.searchParams);
    const expected = reason === "repeated_parameter" ? [400, "invalid_response"] : [401, "invalid_signature"];
    expect((await browser.post({ url })).refusal).toEqual([...expected, reason]);
    expect(await browser.user()).toBe(USER);
  });

  test("may use SHA-1 only where that is allowed", async () => {
    const sha1 = { SigAlg: "http://www.w3.org/2000/09/xmldsig#rsa-sha1", hash: "sha1" };
    const refused = await CHANNELS.Redirect(await start(), request(), sha1);
    expect(refused.refusal).toEqual([401, "invalid_signature", "sha1_not_allowed"]);
    const allowed = await CHANNELS.Redirect(await start({ allow: { sha1: true } }), request(), sha1);
    expect(sentBy(allowed).name).toBe("LogoutResponse");
  });
});

test("a short URL that inflates to a long document is refused", async () => {
  const page = await CHANNELS.Redirect(await start(), request({ subject: " ".repeat(70_000) }));
  expect(page.refusal).toEqual([413, "malformed_response_data", "message_too_large"]);
});

test("a signed request wrapped in an unsigned one for another user ends neither's session", async () => {
  const app = await start();
  const browsers = [await signedIn(app), await signedIn(app, { nameId: "second" })];
  const subject = `<samlp:Extensions>${signed(request())}</samlp:Extensions><saml:NameID>second</saml:NameID>`;
  const page = await CHANNELS.POST(app, request({ subject }), { credential: null });
  expect(page.refusal).toEqual([401, "invalid_signature", "signature_wrapping"]);
  expect(await Promise.all(browsers.map((browser) => browser.user()))).toEqual([USER, "second"]);
});

test("a SOAP header that must be understood gets the fault of that name, and ends nothing", async () => {
  const app = await start();
  const browser = await signedIn(app);
  const header = '<s:Header><h xmlns="urn:h" s:mustUnderstand="1"/></s:Header>';
  const body = soapEnvelope(signed(request())).replace("<s:Body>", `${header}$&`);
  const page = await app.browser().send(SLO, { method: "POST", headers: { "content-type": "text/xml" }, body });
  expect(page.refusal).toEqual([500, "invalid_response", "soap_header_not_understood"]);
  expect(readXml(page.text).all("faultcode")[0].text).toBe("soap:MustUnderstand");
  expect(await browser.user()).toBe(USER);
});

test("a SOAP body with two messages gets a fault that says only the code", async () => {
  const body = soapEnvelope(signed(request()) + signed(request()));
  const page = await (await start())
    .browser()
    .send(SLO, { method: "POST", headers: { "content-type": "text/xml" }, body });
  expect(page.refusal).toEqual([403, "malformed_response_data", "invalid_structure"]);
  expect(readXml(page.text).all("faultstring")[0].text).toMatch(/^malformed_response_data \(reference [\w-]+\)$/);
});

describe("an IdP whose logout endpoint is a URL of this app", () => {
  const OTHER_SLO = `${APP}/logout/saml2/slo/other`;

  async function visit(endpoint, id, change) {
    const party = { singleLogoutServiceLocation: APP + endpoint, singleLogoutServiceBinding: "post" };
    const registrations = {
      okta: { assertingParty: assertingParty() },
      other: { assertingParty: assertingParty(party) },
    };
    const browser = (await createApp({ route: { registrations } })).browser();
    await browser.signIn({}, `/saml2/authenticate/${id}`);
    await browser.post(byRedirect(OTHER_SLO, "SAMLRequest", request({ Destination: OTHER_SLO, ...change })));
    return { browser, visited: browser.history.map(({ url }) => url) };
  }

  test.each([
    ["a good request", {}],
    ["a refused request", { IssueInstant: inSeconds(-3600) }],
  ])("cannot have %s answered there from the browser of another IdP's user", async (_, change) => {
    const { browser, visited } = await visit("/saml2/logout", "okta", change);
    expect([await browser.user(), visited.includes(`${APP}/saml2/logout`)]).toEqual([USER, false]);
  });

  test("is answered there from the browser of its own user", async () => {
    const { browser, visited } = await visit("/idp/slo", "other");
    expect([await browser.user(), visited.includes(`${APP}/idp/slo`)]).toEqual([undefined, true]);
  });
});

test("a request with an index also ends the user's sessions that have none", async () => {
  const app = await start({}, { store: createStore() });
  const browsers = [await signedIn(app, { sessionIndex: "" }), await signedIn(app, { sessionIndex: "_other" })];
  await CHANNELS.SOAP(app, request({ indexes: ["_s"] }));
  expect(await Promise.all(browsers.map((browser) => browser.user()))).toEqual([undefined, USER]);
});

test("an unsigned declaration does not change what an EncryptedID means", async () => {
  const app = await start();
  const browser = await signedIn(app);
  const nameId = { xml: `<saml2:NameID>${USER}</saml2:NameID>` };
  const subject = encryptXml("saml:EncryptedID", nameId, new X509Certificate(spCredential.certificate)).xml;
  const xml = signed(request({ subject })).replace("<samlp:LogoutRequest", '$& xmlns:saml2="urn:other"');
  await app.browser().send(SLO, { method: "POST", headers: { "content-type": "text/xml" }, body: soapEnvelope(xml) });
  expect(await browser.user()).toBeUndefined();
});

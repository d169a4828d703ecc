// The costliest messages that we know of within the limits, posted to the ACS, against an honest login of their size.
import assert from "node:assert/strict";
import { createApp, form } from "./support/app.mjs";
import { figure, interleave, kilobytes, ms, report, verdict } from "./support/measure.mjs";
import { forgetfulStore, response, spKey } from "./support/messages.mjs";

let reason;
const app = createApp({ store: forgetfulStore, onEvent: (event) => (reason = event.reason) });
const { cookie, relayState, inResponseTo } = await app.startLogin();

// Anyone with an account has a real SignedInfo to paste, which gets a message as far as the digest.
const genuine = await response(0, { inResponseTo, attributes: {}, sign: "assertion" });
const encrypted = await response(0, {
  inResponseTo,
  attributes: {},
  sign: "assertion",
  encrypt: { certificate: spKey.certificate },
});
const fill = (bytes, unit) => unit.repeat(Math.max(0, Math.floor(bytes / unit.length)));
const stuffed = (bytes, unit, around = (content) => content) =>
  genuine.replace("</saml:Assertion>", () => `${around(fill(bytes - genuine.length, unit))}</saml:Assertion>`);
const list = (count, write) => Array.from({ length: count }, (_, index) => write(count - index)).join("");

function manyKeys(bytes) {
  const [key] = /<xenc:EncryptedKey>.*<\/xenc:EncryptedKey>/.exec(encrypted);
  const useless = key.replace(/<ds:KeyInfo.*<\/ds:KeyInfo>/, "").replace(/CipherValue>.{8}/, "CipherValue>AAAAAAAA");
  return encrypted.replace(key, useless.repeat(3) + fill(bytes - encrypted.length, useless));
}

// Each unit is as dense as the limit on markup allows.
const ATTACKS = {
  "Tiny elements": (bytes) => stuffed(bytes, "<a>12345678901234567</a>"),
  "Deep nesting": (bytes) => stuffed(bytes, `${"<a>12345678901234567".repeat(60)}${"</a>".repeat(60)}`),
  "Attributes to sort": (bytes) =>
    stuffed(bytes, `<a${list(120, (n) => ` attribute${n + 100}="1"`)}>12345678901234567</a>`),
  Namespaces: (bytes) =>
    stuffed(bytes, `<a${list(60, (n) => ` xmlns:p${n}="urn:x:${n}" p${n}:attrib="1"`)}>12345678901234567</a>`),
  "Long namespace names": (bytes) =>
    stuffed(
      bytes,
      `<a${list(60, (n) => ` p:attribut${n}="1" q:attribut${n}="1"`)}>12345678901234567</a>`,
      (content) => {
        const uri = "x".repeat(255);
        return `<b xmlns:p="${uri}1" xmlns:q="${uri}2" p:a="" q:a="">${content}</b>`;
      },
    ),
  Comments: (bytes) => stuffed(bytes, "<!--123456-->abc"),
  "Processing instructions": (bytes) => stuffed(bytes, "<?a 1234567?>abc"),
  "CDATA sections": (bytes) => stuffed(bytes, "<![CDATA[&]]>abc"),
  "Character references": (bytes) => stuffed(bytes, "&#9;"),
  "Characters to escape": (bytes) => stuffed(bytes, ">"),
  "Line ends": (bytes) => stuffed(bytes, "\r"),
  "White space in an attribute": (bytes) => stuffed(bytes, "\t", (content) => `<a b="${content}"/>`),
  "A long PrefixList": (bytes) =>
    genuine.replace(/(<ds:CanonicalizationMethod [^>]*>)/, (tag) => {
      const prefixes = list(Math.floor((bytes - genuine.length) / 5), (n) => `${n.toString(36).padStart(4, "p")} `);
      return `${tag}<InclusiveNamespaces xmlns="http://www.w3.org/2001/10/xml-exc-c14n#" PrefixList="${prefixes}"/>`;
    }),
  "Keys to unwrap": manyKeys,
};

const rows = [];
for (const groups of [4, 500, 5000]) {
  const xml = await response(groups, { inResponseTo });
  const honestBody = form(xml, { RelayState: relayState });
  const bodies = {
    // Without RelayState the route reads the XML for its InResponseTo, which is the costlier way in.
    ...Object.fromEntries(Object.entries(ATTACKS).map(([name, write]) => [name, form(write(xml.length))])),
    "Form escapes": `SAMLResponse=${fill(honestBody.length, "%zz+")}`,
  };
  const attack = (body) => async () => {
    await app.post(body, cookie);
    // Refused by a limit, an attack would be cheap and show nothing.
    assert.match(reason, /^(content_changed|signature_structure|encrypted_assertion_unreadable|invalid_encoding)$/);
  };
  const { honest, ...times } = await interleave(
    {
      honest: async () => assert.equal((await app.post(honestBody, cookie)).status, 303),
      ...Object.fromEntries(Object.entries(bodies).map(([name, body]) => [name, attack(body)])),
    },
    { rounds: 5, sliceMs: 60, warmUpRounds: 1 },
  );
  const ranked = Object.entries(times).sort(([, a], [, b]) => b - a);
  rows.push({
    Size: kilobytes(xml.length),
    "Honest login": ms(honest),
    [`Costliest of ${ranked.length} attacks`]: ranked
      .slice(0, 3)
      .map(([name, time]) => `${name} ${figure(time / honest)}×`)
      .join(", "),
    Target: verdict(ranked[0][1] <= 3 * honest, "at most 3×"),
  });
}
report("Hostile messages", rows);

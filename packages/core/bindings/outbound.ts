import { deflateRawSync } from "node:zlib";
import type { Saml2X509Credential } from "../keys/credential.js";
import type { Saml2Endpoint } from "../metadata/asserting-party.js";
import { signWith } from "../signature/sign.js";
import { type SigningAlgorithm, signatureUri, signBytes } from "../signature/signing-algorithm.js";
import { BINDING } from "../uris.js";
import type { Markup } from "../xml/write.js";
import { percentEncode } from "./query-spellings.js";

/** A message for the browser to carry: to `url` by GET, or by POST if it has `fields`. */
export interface BrowserMessage {
  readonly url: string;
  readonly fields?: Readonly<Record<string, string>>;
}

interface Outbound {
  readonly parameter: "SAMLRequest" | "SAMLResponse";
  readonly message: Markup;
  readonly relayState?: string | undefined;
  readonly credential?: Pick<Saml2X509Credential, "privateKey" | "certificate"> | undefined;
  readonly signatureAlgorithm?: SigningAlgorithm | undefined;
  /** Further parameters, outside the signature. */
  readonly extra?: Readonly<Record<string, string>>;
}

export function encodeForBrowser(
  { binding, location }: Saml2Endpoint,
  { parameter, message, relayState, credential, signatureAlgorithm: setting, extra }: Outbound,
): BrowserMessage {
  const relay = relayState ? { RelayState: relayState } : undefined;
  if (binding === BINDING.post) {
    const { xml } = signWith(message, credential, setting);
    return { url: location, fields: { ...extra, [parameter]: Buffer.from(xml).toString("base64"), ...relay } };
  }

  const toQuery = (fields: Record<string, string>): string[] =>
    Object.entries(fields).map(([name, value]) => `${percentEncode(name)}=${percentEncode(value)}`);
  // SAML Bindings 3.4.4.1: the signature covers these parameters, in this order, as they are encoded.
  const query = toQuery({ [parameter]: deflateRawSync(message.xml).toString("base64"), ...relay });
  if (credential) {
    const SigAlg = signatureUri(setting, credential.privateKey);
    query.push(...toQuery({ SigAlg }));
    query.push(...toQuery({ Signature: signBytes(SigAlg, credential.privateKey, query.join("&")) }));
  }
  const url = new URL(location);
  url.search = [url.search.slice(1), ...query, ...toQuery({ ...extra })].filter(Boolean).join("&");
  return { url: url.href };
}

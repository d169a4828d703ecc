// Explains what the user gave us in place of a key or certificate.
import { asText, readDerBlocks } from "./encodings.js";
import { isPkcs12 } from "./pkcs12.js";

/** The OID of PKCS#7's signedData, with which a .p7b file opens. */
const PKCS7 = Buffer.from("2a864886f70d010702", "hex");

/** Why no key material was found, without repeating any of it. */
export function whyUnreadable(input: string | Uint8Array, wanted: string): string {
  const text = asText(input).trim();
  const blocks = readDerBlocks(input);
  const labelled = (ending: string): boolean => blocks.some(({ label }) => label?.endsWith(ending));
  if (!text) return "is empty.";
  if (/^[^\n]{1,250}\.(pem|crt|cer|cert|der|key|p12|pfx)$/i.test(text)) {
    return "looks like a file name. Pass the file's content, for example with readFileSync().";
  }
  if (text.startsWith("<")) return "is XML. IdP metadata belongs in assertingParty.metadata.";
  if (typeof input === "string" && text.startsWith("0\ufffd")) {
    return "is a binary file that was read as text. Read it without an encoding, or give it in base64.";
  }
  if (/^([\da-f]{2}[: ]?){20,32}$/i.test(text)) return `is a fingerprint, not ${wanted}.`;
  if (text.includes("BEGIN") && !text.includes("-END")) {
    return "is cut off before its END line. In an environment file, put the whole value in double quotes.";
  }
  if (labelled("PUBLIC KEY")) return `is a public key, not ${wanted}.`;
  if (labelled("REQUEST")) return `is a certificate request, not ${wanted}.`;
  if (blocks.some(isPkcs12)) return "is a PKCS#12 file. Take the certificate out with `openssl pkcs12 -nokeys`.";
  if (blocks.some(({ der }) => der.subarray(0, 24).includes(PKCS7))) {
    return "is a PKCS#7 bundle. Take its certificates out with `openssl pkcs7 -print_certs`.";
  }
  return `is not ${wanted} in PEM, DER or base64, or is damaged.`;
}

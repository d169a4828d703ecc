import { createPublicKey, type KeyObject, type X509Certificate } from "node:crypto";
import { misconfigured } from "../errors/configuration.js";
import { isPrivateKey, isShortRsaKey, readCertificates, toCertificate, toPrivateKey } from "./certificates.js";
import { type DerBlock, readDerBlocks } from "./encodings.js";
import { isPkcs12, readPkcs12 } from "./pkcs12.js";
import { whyUnreadable } from "./unreadable.js";
import { toPem } from "./verification-key.js";

/** One of our key pairs, as text or bytes. `undefined` is allowed so that environment variables fit; it is reported. */
export interface Saml2X509CredentialOptions {
  /** PKCS#1, PKCS#8, SEC 1 or PKCS#12, as PEM, DER or base64. */
  readonly privateKey: string | Uint8Array | undefined;
  /** May be left out when `privateKey` is a bundle or PKCS#12 file that holds it. */
  readonly certificate?: string | Uint8Array | undefined;
  readonly passphrase?: string | undefined;
  /** Set to `false` to keep using a retiring key while leaving it out of our metadata. */
  readonly publish?: boolean;
}

/** One of our key pairs, parsed and known to match. */
export interface Saml2X509Credential {
  readonly privateKey: KeyObject;
  readonly certificate: X509Certificate;
  readonly publish: boolean;
}

interface Usage {
  readonly keyTypes: readonly string[];
  readonly shortRsaKeys: boolean;
}

export async function readCredential(
  options: Saml2X509CredentialOptions,
  setting: string,
  usage: Usage = { keyTypes: ["rsa", "ec"], shortRsaKeys: false },
): Promise<Saml2X509Credential> {
  const { privateKey, bundled } = await readPrivateKey(options, setting);
  const keySetting = `${setting}.privateKey`;
  if (!usage.keyTypes.includes(privateKey.asymmetricKeyType ?? "")) {
    misconfigured(keySetting, `is of type ${privateKey.asymmetricKeyType}, not ${usage.keyTypes.join(" or ")}.`);
  }
  if (isShortRsaKey(privateKey) && !usage.shortRsaKeys) {
    misconfigured(keySetting, "has under 2048 bits. Make one with `next-saml2 keygen`, or set allow.shortRsaKeys.");
  }

  const certificateSetting = `${setting}.certificate`;
  const candidates = options.certificate === undefined ? bundled : await readOwnCertificates(options, setting);
  if (candidates.length === 0) misconfigured(certificateSetting, "is missing, and privateKey holds no certificate.");
  const certificate = candidates.find((candidate) => isPair(candidate, privateKey));
  if (!certificate) misconfigured(certificateSetting, "does not match privateKey: they are from different key pairs.");
  return Object.freeze({ privateKey, certificate, publish: options.publish ?? true });
}

/** Under workerd, `checkPrivateKey` says no even to a matching pair. */
function isPair(certificate: X509Certificate, privateKey: KeyObject): boolean {
  return (
    certificate.checkPrivateKey(privateKey) ||
    toPem({ publicKey: certificate.publicKey }) === toPem({ publicKey: createPublicKey(privateKey) })
  );
}

/** The private key of a credential, with any certificates that came in the same file. */
export async function readPrivateKey(
  { privateKey: input = "", certificate, passphrase }: Saml2X509CredentialOptions,
  setting: string,
): Promise<{ privateKey: KeyObject; bundled: X509Certificate[] }> {
  const blocks = (await openArchive(input, passphrase, setting, "privateKey")) ?? readDerBlocks(input);
  const [privateKey] = blocks.flatMap((block) => toPrivateKey(block, passphrase) ?? []);
  const bundled = blocks.flatMap((block) => toCertificate(block.der) ?? []);
  if (privateKey) return { privateKey, bundled };

  if (blocks.some(isEncryptedKey)) locked(passphrase, setting, "privateKey");
  if (bundled.length === 0 || blocks.some(isPrivateKey)) {
    misconfigured(`${setting}.privateKey`, whyUnreadable(input, "a private key"));
  }
  const swapped = certificate !== undefined && readDerBlocks(certificate).some(isPrivateKey);
  misconfigured(
    `${setting}.privateKey`,
    swapped ? "is a certificate, and certificate is a private key: they are swapped." : "is a certificate, not a key.",
  );
}

async function readOwnCertificates(
  { certificate = "", passphrase }: Saml2X509CredentialOptions,
  setting: string,
): Promise<X509Certificate[]> {
  const archived = await openArchive(certificate, passphrase, setting, "certificate");
  return (
    archived?.flatMap((block) => toCertificate(block.der) ?? []) ??
    readCertificates(certificate, `${setting}.certificate`)
  );
}

/** The content of `input`, if it is a PKCS#12 file. */
async function openArchive(
  input: string | Uint8Array,
  passphrase: string | undefined,
  setting: string,
  field: string,
): Promise<DerBlock[] | undefined> {
  const archive = readDerBlocks(input).find(isPkcs12);
  const opened = archive && (await readPkcs12(archive, passphrase));
  if (opened === "locked") locked(passphrase, setting, field);
  if (opened === "damaged") misconfigured(`${setting}.${field}`, "is a damaged PKCS#12 file.");
  if (opened === "unsupported") {
    const problem = "is a PKCS#12 file whose algorithms cannot be read. Convert it to PEM with `openssl pkcs12`.";
    misconfigured(`${setting}.${field}`, problem);
  }
  return opened;
}

function locked(passphrase: string | undefined, setting: string, field: string): never {
  misconfigured(
    `${setting}.passphrase`,
    passphrase ? `does not open ${field}.` : `is missing, and ${field} is encrypted.`,
  );
}

/** The OID arcs of PKCS#5 and of PKCS#12's ciphers, with one of which an EncryptedPrivateKeyInfo opens. */
const PASSWORD_CIPHERS = ["2a864886f70d0105", "2a864886f70d010c01"];

function isEncryptedKey({ der, label, dekInfo }: DerBlock): boolean {
  const opensWithCipher = PASSWORD_CIPHERS.some((arc) => der.subarray(0, 24).includes(arc, 0, "hex"));
  return der.length > 0 && Boolean(dekInfo || label?.startsWith("ENCRYPTED") || opensWithCipher);
}

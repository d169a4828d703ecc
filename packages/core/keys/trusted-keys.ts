// Reads the certificates and bare public keys that a setting names as trusted.
import { gather, misconfigured } from "../errors/configuration.js";
import { LIMITS } from "../limits.js";
import { readBundle, toCertificate, toPublicKey } from "./certificates.js";
import { readDerBlocks } from "./encodings.js";
import { publicKeyPem, whyTooCostly } from "./verification-key.js";

const { partsPerAssertingParty: COUNT, assertingPartyValueLength: LENGTH } = LIMITS;

/** Every key in a list of bundles, as PEM. Members that are neither text nor bytes are left for the schema to report. */
export async function readTrustedKeys(list: readonly unknown[], setting: string): Promise<string[]> {
  const tooMany = (): never => misconfigured(setting, `holds over ${COUNT} certificates.`);
  if (list.length > COUNT) tooMany();
  const inputs = [...list.entries()].filter(
    (entry): entry is [number, string | Uint8Array] => typeof entry[1] === "string" || ArrayBuffer.isView(entry[1]),
  );
  // Twice the length, since UTF-16 and `openssl x509 -text` pad a certificate.
  if (inputs.some(([, input]) => input.length > 2 * COUNT * LENGTH)) misconfigured(setting, "holds too long a value.");
  const blocks = inputs.flatMap(([, input]) => readDerBlocks(input, COUNT + 1));
  if (blocks.length > COUNT) tooMany();
  if (blocks.some(({ der }) => (der.length / 3) * 4 > LENGTH)) {
    misconfigured(setting, `holds a certificate or key of over ${LENGTH} characters.`);
  }
  const readers = inputs.map(([index, input]) => () => {
    const member = `${setting}[${index}]`;
    return readBundle(input, member, (der) => toPem(der, member));
  });
  return (await gather(readers)).flat();
}

function toPem(der: Buffer, setting: string): string | undefined {
  const certificate = toCertificate(der);
  const key = certificate?.publicKey ?? toPublicKey(der);
  if (!key) return undefined;
  const problem = whyTooCostly(key);
  if (problem) misconfigured(setting, `holds ${problem}, which is too slow to check signatures with.`);
  return certificate?.toString() ?? publicKeyPem(key);
}

// Reads the certificates and bare public keys that a setting names as trusted.
import { gather, misconfigured } from "../errors/configuration.js";
import { LIMITS } from "../limits.js";
import { readBundle } from "./certificates.js";
import { base64Length, readDerBlocks } from "./encodings.js";
import { toPem, toTrustedKey, whyTooCostly } from "./verification-key.js";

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
  if (blocks.some(({ der }) => base64Length(der) > LENGTH)) {
    misconfigured(setting, `holds a certificate or key of over ${LENGTH} characters.`);
  }
  const readers = inputs.map(([index, input]) => () => {
    const member = `${setting}[${index}]`;
    return readBundle(input, member, (der) => readKey(der, member));
  });
  return (await gather(readers)).flat();
}

function readKey(der: Buffer, setting: string): string | undefined {
  const key = toTrustedKey(der);
  if (!key) return undefined;
  const problem = whyTooCostly(key.publicKey);
  if (problem) misconfigured(setting, `holds ${problem}, which is too slow to check signatures with.`);
  return toPem(key);
}

// Makes a certificate for a key pair. It loads node-forge, so import it only when a key is made.
import { randomBytes } from "node:crypto";
import forge from "node-forge";

const DAY_MS = 86_400_000;

/** The keys and the result are PEM. */
export function selfSignedCertificate(
  { privateKey, publicKey }: { privateKey: string; publicKey: string },
  commonName: string,
  days: number,
): string {
  // forge's default is PrintableString, which holds only part of ASCII. Its typings mistake this field for a class.
  const name = [{ name: "commonName", value: commonName, valueTagClass: forge.asn1.Type.UTF8 as number }];
  const certificate = forge.pki.createCertificate();
  certificate.publicKey = forge.pki.publicKeyFromPem(publicKey);
  // DER reads a set top bit as a negative number, and forbids a needless leading zero byte.
  certificate.serialNumber = `01${randomBytes(15).toString("hex")}`;
  // Backdated, so that a peer whose clock is behind can use it at once.
  certificate.validity.notBefore = new Date(Date.now() - DAY_MS);
  certificate.validity.notAfter = new Date(Date.now() + days * DAY_MS);
  certificate.setSubject(name);
  certificate.setIssuer(name);
  certificate.sign(forge.pki.privateKeyFromPem(privateKey), forge.md.sha256.create());

  return forge.pki.certificateToPem(certificate).replaceAll("\r\n", "\n");
}

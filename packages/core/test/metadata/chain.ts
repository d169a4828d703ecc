import forge from "node-forge";

const { pki } = forge;

/** The key of `subject`, in a new certificate that `issuer` has signed. */
export function issue(subject, issuer, commonName) {
  const certificate = pki.createCertificate();
  certificate.publicKey = pki.certificateFromPem(subject.certificate).publicKey;
  certificate.serialNumber = "01";
  certificate.setSubject([{ name: "commonName", value: commonName }]);
  certificate.setIssuer(pki.certificateFromPem(issuer.certificate).subject.attributes);
  certificate.sign(pki.privateKeyFromPem(issuer.privateKey), forge.md.sha256.create());
  return { privateKey: subject.privateKey, certificate: pki.certificateToPem(certificate).replaceAll("\r\n", "\n") };
}

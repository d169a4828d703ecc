import { summarizeKey } from "../../core/diagnosis/certificates.js";
import { failedCheck } from "../../core/diagnosis/checklist.js";
import { Saml2AuthenticationError } from "../../core/errors/error.js";
import { hasReason } from "../../core/errors/reasons.js";
import { fromPem } from "../../core/keys/verification-key.js";
import { readMetadata, requireUnexpired, type Saml2Endpoint } from "../../core/metadata/asserting-party.js";
import { entitiesIn, serviceProvidersIn } from "../../core/metadata/entities.js";
import { NS } from "../../core/uris.js";
import { children, token, type XmlElement } from "../../core/xml/tree.js";
import type { Expectations } from "./expectations.js";
import type { Report } from "./report.js";

const CHECK = { id: "metadata", label: "Usable as an IdP's metadata" };

function describeEndpoint({ location, binding }: Partial<Saml2Endpoint>): string {
  return `${location} (${binding?.split(":").at(-1)})`;
}

function describeServiceProvider(root: XmlElement): Report {
  const endpoints = (name: string): string[] =>
    serviceProvidersIn(root)
      .flatMap((role) => children(role, NS.metadata, name))
      .map((endpoint) =>
        describeEndpoint({ location: token(endpoint, "Location"), binding: token(endpoint, "Binding") }),
      );
  return {
    type: "Service provider metadata",
    claims: {
      entityId: entitiesIn(root).flatMap((entity) => token(entity, "entityID") ?? []),
      assertionConsumerServices: endpoints("AssertionConsumerService"),
      singleLogoutServices: endpoints("SingleLogoutService"),
    },
    checks: [],
    notes: ["This describes an app, and is for the IdP's admin. `assertingParty` and --metadata take the IdP's own."],
  };
}

export function inspectMetadata(root: XmlElement, xml: string | Buffer, { flags, now }: Expectations): Report {
  const type = "IdP metadata";
  try {
    const party = requireUnexpired(readMetadata(xml, flags["idp-entity-id"]), now);
    return {
      type,
      claims: {
        entityId: party.entityId,
        singleSignOnServices: party.singleSignOnServices.map(describeEndpoint),
        singleLogoutServices: party.singleLogoutServices.map(describeEndpoint),
        wantAuthnRequestsSigned: party.wantAuthnRequestsSigned,
        validUntil: party.validUntil,
      },
      certificates: party.verificationCertificates.map(fromPem).map(summarizeKey),
      checks: [{ ...CHECK, status: "passed" }],
      notes: ["To check a response against this IdP, pass this file as --metadata."],
    };
  } catch (error) {
    if (!(error instanceof Saml2AuthenticationError)) throw error;
    const checks = error.errors.map((fault) => ({ ...failedCheck(fault), ...CHECK }));
    return hasReason(error, "metadata_is_service_provider") ? describeServiceProvider(root) : { type, checks };
  }
}

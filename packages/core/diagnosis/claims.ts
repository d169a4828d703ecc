// Sums up a response for the checklist and for `inspect`.
import { bearerConfirmations } from "../response/assertion-validator.js";
import type { Saml2Response } from "../response/views.js";

interface Addressing {
  readonly issuer: string | undefined;
  readonly inResponseTo: string | undefined;
  readonly recipient: string | undefined;
  readonly audiences: string[] | undefined;
}

/** Whom a response says that it is from and for. Its first assertion's word counts before the envelope's. */
export function addressingOf({ issuer, inResponseTo, assertions: [assertion] }: Saml2Response): Addressing {
  const [confirmation] = assertion ? bearerConfirmations(assertion) : [];
  const restrictions = assertion?.conditions.filter(({ name }) => name === "AudienceRestriction");
  return {
    issuer: assertion?.issuer ?? issuer,
    inResponseTo: confirmation?.inResponseTo ?? inResponseTo,
    recipient: confirmation?.recipient,
    audiences: restrictions?.flatMap(({ audiences }) => audiences),
  };
}

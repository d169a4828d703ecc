// Explains a response to a person, check by check.

import { Saml2AuthenticationError, type Saml2Error } from "../errors/error.js";
import { quote, quoteAll } from "../errors/text.js";
import { parseMessage, readHeader, readStatus } from "../message.js";
import { describeClock, describeStatus } from "../message-checks.js";
import { bearerConfirmations, createDefaultAssertionValidator } from "../response/assertion-validator.js";
import { readName } from "../response/converter.js";
import {
  createDefaultAssertionElementsDecrypter,
  createDefaultResponseElementsDecrypter,
} from "../response/default-decrypters.js";
import { type Decrypters, openResponse } from "../response/open.js";
import { createDefaultResponseValidator } from "../response/response-validator.js";
import { selectAssertions } from "../response/selection.js";
import type { Saml2AuthenticationToken, Saml2ResponseToken } from "../response/tokens.js";
import { validateResponse } from "../response/validate.js";
import type { Saml2Response } from "../response/views.js";
import { claimedCertificate, parseSigned, signatureOf, type Verifier, verifySignature } from "../signature/verify.js";
import type { XmlElement } from "../xml/tree.js";
import { CHECK_LABELS, type Check, type CheckId, faultsOf, toChecklist } from "./checklist.js";
import { addressingOf } from "./claims.js";

export interface DiagnosisOptions extends Saml2AuthenticationToken, Partial<Decrypters> {
  readonly now: Date;
  readonly clockSkewSeconds: number;
  /** Faults to leave out, because the registration holds a placeholder for what they compare with. */
  readonly ignore?: (error: Saml2Error) => boolean;
  /** The checks that cannot be said to pass for that reason, each with why. */
  readonly notChecked?: Partial<Record<CheckId, string>>;
  /** Faults that a real login found, such as a replay or a hook's refusal. */
  readonly knownErrors?: readonly Saml2Error[];
}

export interface Diagnosis {
  readonly checks: readonly Check[];
  /** What the message claims. It is NOT verified unless the signature check passed. */
  readonly claims: Saml2Response | undefined;
  /** The DER certificates that its signatures name. */
  readonly certificates: readonly Buffer[];
}

/**
 * Runs a login's own checks for a person to read. Unlike a login, it reads on past a bad signature so that one run
 * shows every fault; in return it yields no principal and touches no store.
 */
export async function diagnoseResponse(options: DiagnosisOptions): Promise<Diagnosis> {
  const { registration, now, clockSkewSeconds, authenticationRequest, binding, knownErrors = [] } = options;
  const context = { registration, now, clockSkewSeconds };
  const errors: Saml2Error[] = [];
  const certificates: Buffer[] = [];
  const note = (error: unknown): void => {
    if (!(error instanceof Saml2AuthenticationError)) throw error;
    errors.push(...faultsOf(error));
  };
  const decrypters: Decrypters = {
    responseElementsDecrypter: options.responseElementsDecrypter ?? createDefaultResponseElementsDecrypter(),
    assertionElementsDecrypter: options.assertionElementsDecrypter ?? createDefaultAssertionElementsDecrypter(),
  };
  const verify: Verifier<XmlElement>["verify"] = (element, ...rest) => {
    try {
      const signature = signatureOf(element);
      const claimed = signature && claimedCertificate(signature);
      if (claimed && !certificates.some((known) => known.equals(claimed))) certificates.push(claimed);
      return parseSigned(verifySignature(element, ...rest));
    } catch (error) {
      note(error);
      return element;
    }
  };
  const verifier: Verifier<XmlElement> = { check: verify, verify, plaintextOf: (_encrypted, plaintext) => plaintext };

  /** The envelope of a response that does not decrypt can still show a wrong issuer or destination. */
  const open = (root: XmlElement): Promise<Saml2Response> =>
    openResponse(root, context, verifier, decrypters).catch((error) => {
      if (!(error instanceof Saml2AuthenticationError) || error.code !== "decryption_error") throw error;
      note(error);
      return { ...readHeader(root), status: readStatus(root), signed: Boolean(signatureOf(root)), assertions: [] };
    });

  let token: Saml2ResponseToken | undefined;
  try {
    const opened = await open(parseMessage(options.saml2Response, "Response"));
    token = selectAssertions({ ...context, authenticationRequest, binding, response: opened });
    const validators = {
      responseValidator: createDefaultResponseValidator(),
      assertionValidator: createDefaultAssertionValidator(),
    };
    errors.push(...(await validateResponse(token, validators, opened.assertions)));
    if (token.response.assertions.length > 0) readName(token);
  } catch (error) {
    note(error);
  }

  const faults = [...errors.filter((error) => !options.ignore?.(error)), ...knownErrors];
  const observed = token ? observe(token) : {};
  const checks = toChecklist(Object.keys(CHECK_LABELS) as CheckId[], faults, (id) => {
    const seen = observed[id] ?? (id === "xml" ? {} : undefined);
    const why = seen ? options.notChecked?.[id] : whyNotReached(id);
    return why ? { status: "not checked", note: why, received: seen?.received } : { status: "passed", ...seen };
  });
  return { checks, claims: token?.response, certificates };
}

function whyNotReached(id: CheckId): string {
  return id === "replay" || id === "policy"
    ? "Only a real login that passes the rest gets this far."
    : "An earlier fault left nothing to check.";
}

/** What each check that could run was looking at. */
function observe(token: Saml2ResponseToken): Partial<Record<CheckId, Pick<Check, "expected" | "received">>> {
  const { response, registration, authenticationRequest } = token;
  const [assertion] = response.assertions;
  const { issuer, inResponseTo, recipient, audiences = [] } = addressingOf(response);
  const acs = quote(registration.assertionConsumerServiceLocation);
  const signed = [response.signed && "the response", assertion?.signed && "the assertion"].filter(Boolean);
  const envelope = {
    status: { expected: "Success", received: describeStatus(response.status) },
    issuer: { expected: quote(registration.assertingParty.entityId), received: quote(issuer) },
    destination: { expected: acs, received: quote(response.destination) },
    inResponseTo: { expected: quote(authenticationRequest?.id), received: quote(inResponseTo) },
    ...(signed.length > 0 && { signature: { received: `a signature on ${signed.join(" and ")}` } }),
  };
  if (!assertion) return envelope;

  const { conditions, notBefore = assertion.issueInstant } = assertion;
  const end = bearerConfirmations(assertion)[0]?.notOnOrAfter ?? assertion.notOnOrAfter;
  const others = conditions.map(({ name }) => name).filter((name) => name !== "AudienceRestriction");
  return {
    ...envelope,
    decryption: {
      received:
        assertion.encrypted || assertion.encryptedElements.length > 0
          ? "encrypted content, which opened"
          : "nothing encrypted",
    },
    audience: { expected: quote(registration.entityId), received: quoteAll(audiences) },
    recipient: { expected: acs, received: quote(recipient) },
    time: {
      expected: describeClock(token),
      received: `validity from ${notBefore.toISOString()} to ${end?.toISOString() ?? "no end"}`,
    },
    conditions: { received: quoteAll(others) },
    subject: { received: quote(assertion.subject?.nameId?.value) },
  };
}

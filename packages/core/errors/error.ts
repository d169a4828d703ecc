/** One fault in a SAML message. */
export interface Saml2Error {
  /** Spring Security's error code, such as `invalid_signature`, or the app's own. */
  readonly code: string;
  /** A finer, stable name for the fault, such as `unknown_signing_key`. */
  readonly reason: string;
  /** What went wrong, what was expected and received, and the fix. The wording may change. */
  readonly description: string;
  readonly expected?: string;
  readonly received?: string;
  readonly fix?: string;
}

/** A fault as an app reports it. `reason` and `description` default to the code. */
export type Saml2ErrorInit = Pick<Saml2Error, "code"> & Partial<Saml2Error>;

export function toSaml2Error(init: Saml2ErrorInit): Saml2Error {
  return Object.freeze({ ...init, reason: init.reason ?? init.code, description: init.description ?? init.code });
}

/**
 * A refused login, logout or metadata document. Switch on `code` or `reason`, never on the message.
 *
 * @example
 * throw new Saml2AuthenticationError({ code: "username_not_found", description: "No such user" });
 */
export class Saml2AuthenticationError extends Error {
  override name = "Saml2AuthenticationError";
  /** The code of the first fault. */
  readonly code: string;
  /** The reason of the first fault. */
  readonly reason: string;
  /** Every fault found. */
  readonly errors: readonly Saml2Error[];
  /** The ID of the request that the refused response claimed to answer. */
  readonly inResponseTo: string | undefined;
  /** The user whom the refused response names, if the registration's key and issuer vouched for the name. */
  readonly principalName?: string | undefined;

  constructor(
    errors: Saml2ErrorInit | readonly Saml2ErrorInit[],
    options: { inResponseTo?: string | undefined; principalName?: string | undefined; cause?: unknown } = {},
  ) {
    const list = [errors].flat().map(toSaml2Error);
    const [first] = list;
    if (!first) throw new TypeError("A Saml2AuthenticationError needs at least one error.");
    super(list.map((error) => error.description).join(" "), options);
    this.code = first.code;
    this.reason = first.reason;
    this.errors = Object.freeze(list);
    this.inResponseTo = options.inResponseTo;
    this.principalName = options.principalName;
  }
}

/** The properties of a reason that code decides on. */
export interface ReasonTraits {
  /** The message names a request other than the one in progress. */
  readonly answersAnotherRequest?: true;
  /** A wrong clock causes it, so it can show in several places of one assertion. */
  readonly followsFromClock?: true;
  /** It is found before anything is decrypted, so a sender learns nothing about a plaintext from it. */
  readonly precedesDecryption?: true;
}

/** What the catalogue knows of a reason. */
export interface ReasonEntry extends ReasonTraits {
  readonly code: string;
  readonly summary: string;
  readonly fix: string;
}

/** What is known of one occurrence. Outside text in these must already have been through `quote`. */
export interface Facts {
  readonly expected?: string;
  readonly received?: string;
  readonly fix?: string | undefined;
}

export function describeFault(reason: string, entry: ReasonEntry, facts: Facts): Saml2Error {
  const { expected, received, fix = entry.fix } = facts;
  const description = [entry.summary, expected && `Expected: ${expected}.`, received && `Received: ${received}.`]
    .filter(Boolean)
    .join(" ");
  return toSaml2Error({ ...facts, code: entry.code, reason, fix, description: `${description} Fix: ${fix}` });
}

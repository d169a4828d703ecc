// The options of `createConnections`, the arguments of its methods, and their checks.
import * as v from "valibot";
import { callback, flag, numberBetween, settings, text, textOrBytes } from "../core/settings.js";
import type { Saml2Directory } from "../scim/types.js";
import type { Database } from "../stores/database.js";
import { type ResolveTxt, readDomain, systemResolveTxt } from "./domains.js";
import { DEFAULT_SCHEMA } from "./storage/tables.js";
import type { Saml2ConnectionEvent, Saml2ConnectionRegistration } from "./types.js";

/** The options of `createConnections`. */
export interface Saml2ConnectionsOptions {
  /** A `pg` Pool, postgres.js, PGlite, or any `{ query(text, values) }`. */
  readonly database: Database;
  /** Lets customers set up SCIM too. Give the same directory to the SAML route. */
  readonly directory?: Saml2Directory | undefined;
  /** The authorities that a customer may grant to its groups, each with the label that its admin sees. */
  readonly roles?: Readonly<Record<string, string>> | undefined;
  /** Registration options for every connection. A connection's own win over these. */
  readonly registration?: Omit<Saml2ConnectionRegistration, "decryptionCredentials"> | undefined;
  /** Hears of every change, once it is stored. An error in it is logged and changes nothing. */
  readonly onEvent?: ((event: Saml2ConnectionEvent) => unknown) | undefined;
  /** Where the handlers are, without `basePath`. @defaultValue "/api/saml2/setup" */
  readonly path?: string | undefined;
  /** For how long history is kept. @defaultValue 90 */
  readonly historyDays?: number | undefined;
  /**
   * Encrypts the connections' private keys. Of a list, the first encrypts and all decrypt.
   * @defaultValue The session secret, which always decrypts too.
   */
  readonly secret?: string | readonly (string | undefined)[] | undefined;
  /** Looks up the TXT records of a name. @defaultValue the system's DNS servers */
  readonly resolveTxt?: ResolveTxt | undefined;
  /** @defaultValue "saml2_connections" */
  readonly schema?: string | undefined;
  /** Whether to create and upgrade the tables at first use. @defaultValue true */
  readonly migrate?: boolean | undefined;
}

const DAY_SECONDS = 86_400;
export const ID_PATTERN = /^[a-z0-9][\w-]{0,63}$/i;
export const PURPOSES = ["domains", "sso", "provisioning"] as const;

const notHere = (why: string) => v.optional(v.never(why));
const BY_DOMAINS = "cannot be set here. Give the connection `domains`.";
const IDP_APART = "cannot be set here. Give the connection `metadata` or `metadataUrl`.";
const anything = v.optional(v.unknown());
// The other options are checked as a registration, once they have been joined with the rest.
const registrationEntries = {
  registrationId: notHere("cannot be set. It is the connection's id."),
  domains: notHere(BY_DOMAINS),
  allowedDomains: notHere(BY_DOMAINS),
  assertingParty: v.optional(
    v.objectWithRest(
      {
        entityId: anything,
        additionalEntityIds: anything,
        metadataSigningCertificates: anything,
        maxValidityDays: anything,
      },
      v.never(IDP_APART),
      "must be an object.",
    ),
  ),
};
const registration = (more: v.ObjectEntries = {}) =>
  v.optional(v.looseObject({ ...registrationEntries, ...more }, "must be an object.")) as v.GenericSchema<
    Saml2ConnectionRegistration | undefined
  >;

const secret = v.pipe(v.string("must be text."), v.minLength(32, "must have at least 32 characters."));
const line = v.pipe(text, v.regex(/^[^\p{Cc}\p{Cs}]{1,200}$/u, "must be one line of at most 200 characters."));

export const optionsSchema = settings({
  database: v.any(),
  directory: v.optional(
    v.custom<Saml2Directory>((value) => typeof value === "object", "must be what createDirectory() returned."),
  ),
  roles: v.optional(
    v.pipe(
      v.custom<object>(
        (value) => !Array.isArray(value),
        'must give each role a label, as in { ROLE_ADMIN: "Administrator" }.',
      ),
      v.record(line, line, "must be an object."),
    ),
    {},
  ),
  registration: registration({
    decryptionCredentials: notHere("cannot be shared, or one customer could have another's assertions decrypted."),
  }),
  onEvent: v.optional(callback<(event: Saml2ConnectionEvent) => unknown>()),
  path: v.optional(v.pipe(text, v.regex(/^(\/[\w-]+)+$/, 'must be a path such as "/sso/setup".')), "/api/saml2/setup"),
  historyDays: v.optional(numberBetween(1, 3650), 90),
  secret: v.pipe(
    v.optional(v.unknown()),
    v.transform((given) => [given].flat().filter((item) => item !== undefined && item !== "")),
    v.array(secret),
  ),
  resolveTxt: v.optional(callback<ResolveTxt>(), () => systemResolveTxt),
  schema: v.optional(line, DEFAULT_SCHEMA),
  migrate: v.optional(flag, true),
});

export type ConnectionsSettings = v.InferOutput<typeof optionsSchema>;

const domain = v.pipe(
  v.string("must be text."),
  v.rawTransform(({ dataset, addIssue, NEVER }) => {
    const read = readDomain(dataset.value);
    if ("domain" in read) return read.domain;
    addIssue({ message: read.problem });
    return NEVER;
  }),
);
const changes = {
  name: v.optional(line),
  metadata: v.optional(textOrBytes),
  metadataUrl: v.optional(text),
  domains: v.optional(v.array(domain, "must be a list of domains.")),
  registration: registration(),
  requireSso: v.optional(flag),
};

export const updateSchema = settings(changes);
export const createSchema = settings({
  ...changes,
  id: v.optional(
    v.pipe(
      v.string("must be text."),
      v.regex(ID_PATTERN, "must have 1 to 64 letters, digits, - and _, and begin with a letter or digit."),
    ),
  ),
  name: line,
});

export const linkSchema = settings({
  expiresInSeconds: v.optional(numberBetween(1, 30 * DAY_SECONDS), 7 * DAY_SECONDS),
  purposes: v.optional(
    v.pipe(
      v.array(v.picklist(PURPOSES, `must be one of ${PURPOSES.join(", ")}.`), "must be a list."),
      v.nonEmpty("must not be empty."),
    ),
    [...PURPOSES],
  ),
});

const limit = v.optional(v.pipe(numberBetween(1, 1000), v.integer("must be a whole number.")), 100);
export const HISTORY_ID = /^\d{1,18}$/;
export const listSchema = settings({ after: v.optional(line), limit });
export const historySchema = settings({
  user: v.optional(text),
  before: v.optional(v.pipe(text, v.regex(HISTORY_ID, "must be the id of an entry."))),
  limit,
});
export const checkSchema = settings({ warningDays: v.optional(numberBetween(0, 3650)) });

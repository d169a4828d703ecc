// The directory's public types.
import type { Database } from "../stores/database.js";

/** How a login finds its directory user. */
export interface Saml2DirectoryMatch {
  /** The user's SCIM field. `userName` ignores the case of ASCII letters. */
  readonly field: "userName" | "externalId";
  /** The login's attribute, by any name that `principal.getAttribute` takes. @defaultValue `principal.name` itself */
  readonly attribute?: string | undefined;
}

/** What the directory does at the logins of one registration. */
export interface Saml2DirectoryConfiguration {
  /** @defaultValue `{ field: "userName" }` */
  readonly match: Saml2DirectoryMatch;
  /** Refuses a login that matches no user. @defaultValue false */
  readonly requireProvisioned: boolean;
  /** Where the principal's `groups` come from. @defaultValue "assertion" */
  readonly groups: "assertion" | "directory";
}

/** A group that an IdP has provisioned. */
export interface Saml2DirectoryGroup {
  readonly id: string;
  readonly displayName: string;
  readonly externalId: string | null;
}

/** A user whom an IdP has provisioned. */
export interface Saml2DirectoryUser {
  /** Ours, and never used again. */
  readonly id: string;
  /** Entra ID rewrites it when it deletes a user, so do not copy it into the app's account. */
  readonly userName: string;
  readonly externalId: string | null;
  readonly active: boolean;
  /** An inactive user keeps them, but cannot sign in. */
  readonly groups: readonly Saml2DirectoryGroup[];
  /** All that the IdP sent, under SCIM's names, such as `name` and `emails`. */
  readonly attributes: Readonly<Record<string, unknown>>;
}

/** A change that the IdP made. A request that changes nothing causes none. New types may be added. */
export type Saml2DirectoryEvent = { readonly registrationId: string } & (
  | { readonly type: "user_created"; readonly user: Saml2DirectoryUser }
  | {
      readonly type: "user_updated" | "user_deactivated" | "user_reactivated";
      readonly user: Saml2DirectoryUser;
      readonly previous: Saml2DirectoryUser;
      /**
       * Each `principal.name` under which the user is known to have signed in. Once they have left, later
       * events leave out a name that another active user has taken.
       */
      readonly principalNames: readonly string[];
    }
  | { readonly type: "user_deleted"; readonly user: Saml2DirectoryUser; readonly principalNames: readonly string[] }
  | {
      readonly type: "group_created" | "group_updated" | "group_deleted";
      readonly group: Saml2DirectoryGroup;
      /** The ids of the users who joined. */
      readonly added: readonly string[];
      /** The ids of the users who left. */
      readonly removed: readonly string[];
    }
);

/** The options of `createDirectory`. */
export interface Saml2DirectoryOptions {
  /** What `postgresStore` takes: a `pg` Pool, postgres.js, PGlite, or any `{ query(text, values) }`. */
  readonly database: Database;
  /** The URL of the route file's folder, without `basePath` or `[...path]`. @defaultValue "/api/saml2/scim" */
  readonly path?: string | undefined;
  /** The PostgreSQL schema of the tables. @defaultValue "saml2_directory" */
  readonly schema?: string | undefined;
  /** Whether to create and upgrade the tables at first use. @defaultValue true */
  readonly migrate?: boolean | undefined;
  /** Hears of each change once it is stored. An error in it is logged and changes nothing. */
  readonly onEvent?: ((event: Saml2DirectoryEvent) => unknown) | undefined;
}

/** Chooses one page of a list of users or groups. */
export interface Saml2DirectoryQuery {
  /** A SCIM filter, such as `active eq false`. Write a value with `JSON.stringify`. */
  readonly filter?: string | undefined;
  /** The position of the first result, counted from 1. */
  readonly startIndex?: number | undefined;
  /** At most 1,000. @defaultValue 100 */
  readonly count?: number | undefined;
}

/** A record of a bearer token with which an IdP calls SCIM. It does not hold the token itself. */
export interface Saml2DirectoryToken {
  readonly id: string;
  readonly createdAt: Date;
  /** To the minute. */
  readonly lastUsedAt: Date | null;
}

/** A login that the directory could not tie to a user, so that no deactivation would end it. */
export interface Saml2UnmatchedLogin {
  /** The principal's name. */
  readonly name: string;
  /** What was looked for, or `null` if the login lacked the attribute. */
  readonly value: string | null;
  readonly lastAt: Date;
}

type ScimHandler = (
  request: Request,
  context: { params: Promise<Record<string, string | string[] | undefined>> },
) => Promise<Response>;

/** The users and groups that IdPs provision. Each registration has its own. Its functions can be destructured. */
export interface Saml2Directory {
  /** For `app/api/saml2/scim/[...path]/route.ts`, whose URLs must be public in the gate. */
  readonly handlers: Readonly<Record<"GET" | "POST" | "PUT" | "PATCH" | "DELETE", ScimHandler>>;
  /** Makes the URL and token to enter at the IdP. The token is shown only now, and earlier ones stay valid. */
  createToken(registrationId: string): Promise<{ id: string; url: string; token: string }>;
  listTokens(registrationId: string): Promise<Saml2DirectoryToken[]>;
  /** Resolves to whether the registration had this token. */
  revokeToken(registrationId: string, id: string): Promise<boolean>;
  /** Changes the settings that are given, and keeps the others. They apply from the next login. */
  configure(registrationId: string, configuration: Partial<Saml2DirectoryConfiguration>): Promise<void>;
  getConfiguration(registrationId: string): Promise<Saml2DirectoryConfiguration>;
  /** One page, in the order of creation. */
  listUsers(
    registrationId: string,
    query?: Saml2DirectoryQuery,
  ): Promise<{ total: number; users: Saml2DirectoryUser[] }>;
  /** One page, in the order of creation. For a group's members, filter the users by `groups.value`. */
  listGroups(
    registrationId: string,
    query?: Saml2DirectoryQuery,
  ): Promise<{ total: number; groups: Saml2DirectoryGroup[] }>;
  /** For an IdP that never reports a deleted group, such as OneLogin. Resolves to whether the group existed. */
  deleteGroup(registrationId: string, id: string): Promise<boolean>;
  /** The latest 1,000 logins of the last 90 days that matched no user and still match none, newest first. */
  listUnmatchedLogins(registrationId: string): Promise<Saml2UnmatchedLogin[]>;
}

// What our other layers may ask of a directory. None of it is public.
import { misconfigured } from "../core/errors/configuration.js";
import type { Saml2Error } from "../core/errors/error.js";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import type { Tables } from "../stores/migrations.js";
import type { Saml2Directory, Saml2DirectoryConfiguration, Saml2DirectoryGroup, Saml2DirectoryUser } from "./types.js";

/** What the directory would make of a login. */
export interface LoginPreview {
  readonly configuration: Saml2DirectoryConfiguration;
  /** What is looked for, or `null` if the login lacks the attribute. */
  readonly value: string | null;
  /** The active user whom it matches. */
  readonly user: Saml2DirectoryUser | null;
  readonly groups: readonly Saml2DirectoryGroup[];
  /** With the directory's groups, if the configuration says so. */
  readonly principal: Saml2AuthenticatedPrincipal;
  readonly refusal: Saml2Error | undefined;
}

/** A SCIM request with a valid token that wrote something or failed. */
export interface ScimRequestRecord {
  readonly registrationId: string;
  readonly method: string;
  /** A search is a read, though it may come by POST. */
  readonly isRead: boolean;
  readonly resourceType: "User" | "Group" | undefined;
  /** The `userName` or the group's name, if the request got that far. */
  readonly name: string | undefined;
  readonly status: number;
  /** What the IdP was told of a failure. */
  readonly detail: string | undefined;
}

export interface DirectoryInternals {
  readonly tables: Tables;
  /** The option, without `basePath`. */
  readonly path: string;
  /** What the IdP's admin enters as SCIM's base URL. */
  url(): string;
  /** Writes nothing, and takes one round trip. */
  preview(principal: Saml2AuthenticatedPrincipal): Promise<LoginPreview>;
  /** Removes all that is kept for a registration, its tokens included. It ends no session, and can be repeated. */
  forget(registrationId: string): Promise<void>;
  /** The listener is awaited before the answer. An error in it is logged and changes nothing. */
  subscribe(listener: (record: ScimRequestRecord) => unknown): void;
}

/** On a directory, and on its `GET` handler. */
export const INTERNALS = Symbol.for("next-saml2.directoryInternals");

export function internalsOf(directory: Saml2Directory): DirectoryInternals {
  return (
    (directory as { [INTERNALS]?: DirectoryInternals } | undefined)?.[INTERNALS] ??
    misconfigured("directory", "must be what createDirectory() returned.")
  );
}

// All that the route knows of a SCIM directory, so that an app without one loads none of it.
import * as v from "valibot";
import { misconfigured } from "../../core/errors/configuration.js";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import { ignoresStore } from "./hand-over.js";

/** The directory's say in one login. */
export interface DirectoryLogin {
  /** What takes the place of the assertion's groups, if anything does. */
  readonly groups: readonly string[] | undefined;
  /** The ids of those groups. Only where they are the source of groups does losing one end a session. */
  readonly groupIds: readonly string[];
  /** To be called once the store has the session. It refuses the login if the user has lost access meanwhile. */
  confirm(session: { readonly name: string; readonly expiresAt: number }): Promise<void>;
}

export interface LoginDirectory {
  /** Refuses the login of someone who may not sign in. */
  begin(principal: Saml2AuthenticatedPrincipal): Promise<DirectoryLogin>;
}

export const DIRECTORY = Symbol.for("next-saml2.directory");

export function loginDirectoryOf(directory: unknown): LoginDirectory | undefined {
  return (directory as { [DIRECTORY]?: LoginDirectory } | undefined)?.[DIRECTORY];
}

export const directorySetting = v.custom<object>(
  (value) => loginDirectoryOf(value) !== undefined,
  "must be what createDirectory() returned.",
);

/** SCIM's route is a bundle of its own, so it reaches a hand-over's sessions only through the store. */
export function requireReachableSessions({ directory, handOver }: { directory?: object; handOver?: object }): void {
  if (!directory || !ignoresStore(handOver)) return;
  misconfigured(
    "directory",
    "could not sign anyone out of Better Auth, whose saml2Plugin() was not given saml2. Write saml2Plugin(saml2).",
  );
}

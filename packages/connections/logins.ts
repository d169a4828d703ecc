// The connections' part in a login: finding the registration, giving roles, test logins and the history.
import { emailOf } from "../core/domains.js";
import { adviceFor } from "../core/errors/advice.js";
import type { Saml2Error } from "../core/errors/error.js";
import { refuse } from "../core/errors/reasons.js";
import { messageOf } from "../core/errors/text.js";
import type { Saml2AuthenticatedPrincipal } from "../core/principal.js";
import { vouchedNameOf } from "../core/response/vouched-name.js";
import { internalsOf } from "../scim/internals.js";
import type { Connections, LoginResult } from "../web/registrations/connections.js";
import type { RelyingPartyRegistrationRepository } from "../web/registrations/repository.js";
import { hasTransientName } from "../web/session/idp-session.js";
import { ID_PATTERN } from "./options.js";
import { type Connection, openConnection, type Registration, registrationOf } from "./registration.js";
import { rolesOf } from "./roles.js";
import type { Service } from "./service.js";
import { provedDomains, type StoredConnection } from "./storage/connections.js";
import { storable } from "./storage/history.js";
import type { TestReport } from "./storage/links.js";
import { currentVisit, setupPath } from "./visit.js";

const MAX_SHOWN_VALUES = 200;

function unavailable(error: unknown): never {
  refuse(
    "store_unavailable",
    { received: messageOf(error), fix: "Check the database that `createConnections` was given." },
    error,
  );
}

async function findById({ connections }: Service, id: string): Promise<StoredConnection | undefined> {
  return ID_PATTERN.test(id) ? connections.byId(id).catch(unavailable) : undefined;
}

/** None is found by its IdP's entity ID, which any customer can write in its metadata. */
export function createRepository(
  service: Service,
): Required<Omit<RelyingPartyRegistrationRepository, "findUniqueByAssertingPartyEntityId">> {
  const live = async (stored: StoredConnection | undefined): Promise<Registration | null> =>
    stored?.live && !stored.disabled ? registrationOf(await openConnection(service, stored), stored.live) : null;
  return {
    findByRegistrationId: async (id) => live(await findById(service, id)),
    findByEmailDomain: async (domain) => live(await service.connections.byDomain(domain).catch(unavailable)),
  };
}

export function createLogins(service: Service): Connections {
  const { options, connections, links, history } = service;
  return {
    async findOurSide(id) {
      const stored = await findById(service, id);
      return stored && registrationOf(await openConnection(service, stored), null);
    },

    async findTest(testId, headers) {
      const visit = headers ? await currentVisit(links, service.site(headers), headers) : await links.findTest(testId);
      const stored = visit?.testId === testId ? await findById(service, visit.connectionId) : undefined;
      if (!stored || stored.disabled || !visit?.tested) return undefined;
      const connection = await openConnection(service, stored);
      return {
        registration: registrationOf(connection, visit.tested),
        async finish(result) {
          await links.finishTest(testId, await toReport(service, connection, result));
          return setupPath(service.site(), options.path, stored.id, "test");
        },
      };
    },

    async admit(principal, groupIds) {
      const id = principal.relyingPartyRegistrationId;
      const stored = await findById(service, id);
      // An app may add registrations of its own to the repository.
      if (!stored && !(ID_PATTERN.test(id) && (await connections.wasUsed(id).catch(unavailable)))) return [];
      if (!stored || stored.disabled)
        refuse("registration_not_found", { received: "a connection that was turned off during the login" });
      return rolesOf(options.roles, stored.roles, principal, groupIds);
    },

    async record(id, result) {
      if (!ID_PATTERN.test(id)) return;
      if ("principal" in result) {
        const { principal } = result;
        const entry = { type: "login", outcome: "succeeded", summary: "Signed in." } as const;
        const user = { user: principal.name, email: emailOf(principal, undefined) };
        return service.record(Promise.all([history.add(id, { ...entry, ...user }), connections.noteLogin(id)]));
      }
      const faults = faultsOf(result.error);
      const summary = [...new Set(faults.map((fault) => adviceFor(fault).admin))].join(" ");
      const user = result.principalName ?? vouchedNameOf(result.error);
      const details = { summary, user, reason: faults[0]?.reason, reference: result.reference };
      return service.record(history.add(id, { type: "login", outcome: "failed", ...details }));
    },
  };
}

/** By shape, since another bundle may have thrown it. Any other error's message is the app's own business. */
function faultsOf(error: unknown): readonly Saml2Error[] {
  const { errors, reason } = Object(error);
  if (typeof reason === "string" && Array.isArray(errors)) return errors;
  return [{ code: "internal_validation_error", reason: "hook_failed", description: "" }];
}

type Preview = Awaited<ReturnType<ReturnType<typeof internalsOf>["preview"]>>;

/** Losing a group ends a session only where the directory is the source of groups, so only there do they give roles. */
function groupIdsIn(preview: Preview | undefined): string[] {
  return preview?.configuration.groups === "directory" ? preview.groups.map(({ id }) => id) : [];
}

function failedTest(faults: readonly Saml2Error[], user: string | undefined): TestReport {
  return {
    passed: false,
    user: user === undefined ? null : storable(user),
    faults: faults.slice(0, 10).map((fault) => {
      // What these say is about the app's own servers and network.
      const isPrivate =
        ["invalid_metadata", "internal_validation_error"].includes(fault.code) ||
        fault.reason === "artifact_not_resolved";
      const { expected, received } = isPrivate ? ({} as Partial<Saml2Error>) : fault;
      return {
        reason: storable(fault.reason),
        advice: adviceFor(fault).admin,
        expected: expected && storable(expected),
        received: received && storable(received),
      };
    }),
  };
}

async function toReport({ options }: Service, connection: Connection, result: LoginResult): Promise<TestReport> {
  if ("error" in result) return failedTest(faultsOf(result.error), result.principalName);
  const preview = options.directory && (await internalsOf(options.directory).preview(result.principal));
  if (preview?.refusal) return failedTest([preview.refusal], result.principal.name);

  const principal = preview?.principal ?? result.principal;
  const email = emailOf(principal, provedDomains(connection));
  const shown = (values: readonly string[]): string[] =>
    values.slice(0, MAX_SHOWN_VALUES).map((value) => storable(value));
  const attributes = Object.entries(result.principal.attributes).slice(0, MAX_SHOWN_VALUES);
  return {
    passed: true,
    user: storable(principal.name),
    email: email === undefined ? null : storable(email),
    attributes: attributes.map(([name, values]) => [storable(name), shown(values)]),
    groups: shown(principal.getAttribute("groups") ?? []),
    roles: rolesOf(options.roles, connection.roles, principal, groupIdsIn(preview)),
    provisionedAs: preview?.user ? storable(preview.user.userName) : null,
    warnings: warningsAbout(principal, email),
  };
}

function warningsAbout(principal: Saml2AuthenticatedPrincipal, email: string | undefined): string[] {
  return [
    hasTransientName(principal) &&
      "Your IdP sends a transient Name ID, which changes at every sign-in, so each sign-in would be a new user. Have it send a lasting one, or choose an attribute under Attributes.",
    email === undefined &&
      'No e-mail address arrived. If the app needs one, have your IdP send an attribute named "email".',
    principal.groupsUnknown &&
      "Entra ID left the groups out, because this user has more than 150. Have it send only the groups that are assigned to the application.",
  ].filter((warning) => warning !== false);
}

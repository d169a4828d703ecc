// Checks the route's options, and makes what its endpoints work with.
import { gather } from "../../core/errors/configuration.js";
import { messageOf } from "../../core/errors/text.js";
import { hookSettings } from "../../core/response/hooks.js";
import { createAuthenticationProvider } from "../../core/response/provider.js";
import { type Saml2Event, tellHook } from "../events.js";
import { connectionsIn } from "../registrations/connections.js";
import { createRegistry, type Registry } from "../registrations/registry.js";
import { isRepository } from "../registrations/repository.js";
import type { LazyServiceProvider, ServiceProvider } from "../service-provider.js";
import { createCookieRepository } from "../session/repository/cookie.js";
import { createHandOverRepository } from "../session/repository/hand-over.js";
import type { SessionRepository } from "../session/repository/repository.js";
import { requireReachableSessions } from "./directory.js";
import { warnOfMissingDomains } from "./hand-over.js";
import {
  type RouteSettings,
  readRouteSettings,
  type Saml2AuthenticationManager,
  type Saml2RouteOptions,
} from "./options.js";

/** What the route works with, once its settings are known to be good. */
export interface Route extends ServiceProvider {
  readonly options: RouteSettings;
  readonly registry: Registry;
  readonly sessionRepository: SessionRepository;
  readonly manager: Saml2AuthenticationManager;
  emit(event: Saml2Event): Promise<void>;
}

/** The hooks that only the provider calls. Single logout uses the other two as well. */
const PROVIDER_HOOKS = Object.keys(hookSettings).filter(
  (name) => name !== "clockSkewSeconds" && name !== "assertionElementsDecrypter",
);

export async function resolveRoute(
  lazy: LazyServiceProvider,
  given: Pick<Saml2RouteOptions, "registrations">,
): Promise<Route> {
  const readers = [lazy.resolve, () => readRouteSettings(given)] as const;
  // A registration's problems stop that registration alone. But when nothing can work, one error names them all.
  const [serviceProvider, options] = await gather(readers).catch(() =>
    gather([...readers, ...registrationReaders(given?.registrations)]),
  );

  const connections = connectionsIn(options.registrations);
  async function emit(event: Saml2Event): Promise<void> {
    if ((event.type === "login_succeeded" || event.type === "login_failed") && event.registrationId !== undefined)
      await connections?.record(event.registrationId, event);
    await lazy.emit(event);
    await tellHook(serviceProvider.log, options.onEvent, event);
  }
  const registry = createRegistry(options.registrations, (registrationId, error) => {
    serviceProvider.log.warn(`The last good metadata of ${registrationId} stays in use. ${messageOf(error)}`);
    void emit({ type: "metadata_refresh_failed", registrationId, error });
  });
  const hooks = Object.fromEntries(Object.entries(options).filter(([name]) => name in hookSettings));
  const bypassed = PROVIDER_HOOKS.filter((name) => options.authenticationManager && name in given);
  if (bypassed.length > 0)
    serviceProvider.log.once(
      `authenticationManager replaces the provider, so these do nothing: ${bypassed.join(", ")}.`,
    );
  const manager =
    options.authenticationManager ?? createAuthenticationProvider({ ...hooks, store: serviceProvider.rawStore });
  const { handOver } = options;
  requireReachableSessions(options);
  await handOver?.check?.({ origin: serviceProvider.settings.origins[0] });
  if (handOver?.needsAllowedDomains) warnOfMissingDomains(registry, serviceProvider.log);
  const { sessions, store } = serviceProvider;
  return {
    ...serviceProvider,
    options,
    registry,
    sessionRepository: handOver
      ? createHandOverRepository(handOver, sessions, store)
      : createCookieRepository(sessions, store),
    manager,
    emit,
  };
}

function registrationReaders(registrations: Saml2RouteOptions["registrations"] | undefined): (() => unknown)[] {
  if (typeof registrations !== "object" || !registrations || isRepository(registrations)) return [];
  const { listed, federation } = createRegistry(registrations, () => {});
  return [...listed.map((entry) => entry.sides), () => federation?.settings()];
}

// Joins the settings, the store and the sessions: all that the gate, the pages and the route have in common.

import { unlessItThrows } from "../core/errors/attempt.js";
import { misconfigured } from "../core/errors/configuration.js";
import { isLoopback } from "../core/http/urls.js";
import { failClosed } from "../core/store/fail-closed.js";
import { createMemoryStore } from "../core/store/memory.js";
import type { Saml2Store } from "../core/store/store.js";
import { processWide } from "./environment.js";
import { type Saml2Event, tellHook } from "./events.js";
import { createLog, type Log } from "./log.js";
import { createSessions, type Sessions } from "./session/sessions.js";
import { type Framework, resolveSettings, type Saml2Options, type Settings } from "./settings/settings.js";
import { type Look, PLAIN_LOOK, siteFor } from "./settings/site.js";

export interface ServiceProvider {
  readonly settings: Settings;
  /** The app's store or the in-memory one. It fails closed. */
  readonly store: Saml2Store;
  /** The same, for the authentication provider, which makes it fail closed itself. */
  readonly rawStore: Saml2Store;
  readonly sessions: Sessions;
  readonly log: Log;
}

/** The inside of a `Saml2` object. `resolve` reads the settings at its first call, so a build needs none. */
export interface LazyServiceProvider {
  readonly log: Log;
  resolve(): ServiceProvider;
  /** For an error page, so it works even if the settings are what is wrong. */
  lookFor(headers: Headers): Look;
  /** Tells the `onEvent` that `createSaml2` was given. */
  emit(event: Saml2Event): Promise<void>;
}

export const SERVICE_PROVIDER = Symbol.for("next-saml2.serviceProvider");

export function serviceProviderOf(saml2: object): LazyServiceProvider {
  return (
    (saml2 as { [SERVICE_PROVIDER]?: LazyServiceProvider } | undefined)?.[SERVICE_PROVIDER] ??
    misconfigured("saml2", "must be what createSaml2() returned.")
  );
}

export function lazyServiceProvider(options: Saml2Options, framework: () => Framework): LazyServiceProvider {
  const log = createLog(options?.logger);
  let resolved: ServiceProvider | undefined;
  function resolve(): ServiceProvider {
    resolved ??= createServiceProvider(resolveSettings(options, framework()), log);
    return resolved;
  }
  return {
    log,
    resolve,
    lookFor: (headers) =>
      unlessItThrows(() => siteFor(resolve().settings, headers)) ?? {
        ...PLAIN_LOOK,
        paths: framework().paths ?? PLAIN_LOOK.paths,
      },
    emit: (event) => tellHook(log, options?.onEvent, event),
  };
}

function createServiceProvider(settings: Settings, log: Log): ServiceProvider {
  const rawStore = settings.store ?? processWide("store", () => createMemoryStore());
  // A read from memory can neither fail nor hang, and timers and promises around it would slow every request.
  const store = settings.store ? failClosed(rawStore) : { ...failClosed(rawStore), get: rawStore.get };
  // An Edge gate has a `globalThis` of its own, and would say it all a second time.
  if (process.env.NODE_ENV === "production" && !("EdgeRuntime" in globalThis)) {
    if (!settings.store) {
      log.once(
        "The in-memory store covers this process only. With several instances, give createSaml2 a Redis or PostgreSQL store.",
      );
    }
    if (!settings.secure && !isLoopback(new URL(settings.origins[0]))) {
      log.once("The base URL is plain http, so anyone on the network can read the session cookie. Use https.");
    }
  }
  return { settings, store, rawStore, log, sessions: createSessions(settings, store, log) };
}

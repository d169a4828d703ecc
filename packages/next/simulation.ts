// The place where `runAs`, in a unit test, stands in for the settings, the session and Next.js's request.
import type { ServiceProvider } from "../web/service-provider.js";

/** The functions of `next/navigation` with which `requirePrincipal` turns a user away. */
export interface Interrupts {
  redirect(url: string): never;
  forbidden(): never;
  /** Absent where `experimental.authInterrupts` is off. */
  unauthorized?(): never;
}

export interface Simulation {
  readonly serviceProvider: ServiceProvider;
  readonly interrupts: Interrupts;
}

/** On `globalThis`, since a test may reset its modules between importing `runAs` and importing the app. */
export const SIMULATIONS = Symbol.for("next-saml2.simulations");

export interface SimulationHolder {
  [SIMULATIONS]?: { getStore(): Simulation | undefined };
}

/** What the surrounding `runAs` set up, if there is one. */
export function currentSimulation(): Simulation | undefined {
  // Next.js replaces this expression with a constant when it compiles an app, so there nothing can reach the rest.
  if (process.env.NEXT_RUNTIME) return undefined;
  return (globalThis as SimulationHolder)[SIMULATIONS]?.getStore();
}

// The app's own redirects and rewrites, from next.config.
import type { NextConfig } from "next";
import type { Paths } from "../../web/settings/paths.js";
import { attempt } from "./load.js";

export interface ConfigRoute {
  /** In the order in which Next.js applies them. */
  readonly phase: "redirects" | "beforeFiles" | "afterFiles" | "fallback";
  readonly source: string;
  readonly destination: string;
  /** `false` if `source` spells out the base path. */
  readonly basePath?: false | undefined;
  /** `false` if `source` spells out the locale. */
  readonly locale?: false | undefined;
  readonly has?: readonly { readonly type: string; readonly value?: string | undefined }[] | undefined;
  readonly missing?: ConfigRoute["has"];
}

/** Those that cannot be run are left out. The plugin's check reports them, as does Next.js. */
export async function readConfigRoutes(config: NextConfig | undefined, { routeUrl }: Paths): Promise<ConfigRoute[]> {
  const { value: redirects = [] } = await attempt(async () => config?.redirects?.());
  const { value: rewrites = [] } = await attempt(async () => config?.rewrites?.());
  const phases = { redirects, ...(Array.isArray(rewrites) ? { afterFiles: rewrites } : rewrites) };
  return Object.entries(phases)
    .flatMap(([phase, routes = []]) => routes.map((route) => ({ ...route, phase: phase as ConfigRoute["phase"] })))
    .filter(({ phase, destination }) => phase === "redirects" || !destination.startsWith(`${routeUrl}/`));
}

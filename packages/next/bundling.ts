// What next.config must say so that Next.js compiles this package wherever an app uses it.
import type { NextConfig } from "next";

/** This package, and those that it loads which offer Jest nothing but ES modules. */
const PACKAGES = ["next-saml2", "jose", "quick-lru", "uncrypto"];

/**
 * The Pages Router leaves packages to Node, where the values that the plugin passes through `env` never arrive, and
 * `next/jest` leaves them as ES modules, which Jest cannot load. Both make an exception for `transpilePackages`.
 */
export function withBundling(config: NextConfig): NextConfig {
  const { transpilePackages = [], serverExternalPackages = [] } = config;
  // Turbopack refuses a package that is on both lists.
  const ours = PACKAGES.filter((name) => !serverExternalPackages.includes(name));
  return { ...config, transpilePackages: [...new Set([...transpilePackages, ...ours])] };
}

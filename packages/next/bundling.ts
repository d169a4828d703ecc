// What next.config must say so that Next.js compiles this package wherever an app uses it.
import type { NextConfig } from "next";

const PACKAGE = "next-saml2";

/**
 * The Pages Router leaves packages to Node, where the values that the plugin passes through `env` never arrive, and
 * `next/jest` leaves them as ES modules, which Jest cannot load. Both make an exception for `transpilePackages`.
 */
export function withBundling(config: NextConfig): NextConfig {
  const { transpilePackages = [] } = config;
  return { ...config, transpilePackages: [...new Set([...transpilePackages, PACKAGE])] };
}

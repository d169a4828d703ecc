import { withSaml2 } from "next-saml2/plugin";

// An app for the browser tests. What a build fixes comes in two variants; the rest is read from the environment.

const quiet = {
  agentRules: false,
  // CI builds only once, so it has no use for a cache.
  experimental: { agentUpgrade: false, turbopackSourceMaps: false, turbopackFileSystemCacheForBuild: !process.env.CI },
};
const moved = {
  distDir: ".next-moved",
  basePath: "/portal",
  trailingSlash: true,
  rewrites: async () => [{ source: "/api/:path*", destination: "/backend/:path*" }],
};

export default process.env.FIXTURE_VARIANT === "moved"
  ? withSaml2({ ...quiet, ...moved }, { loginProcessingUrl: "/sso/acs" })
  : withSaml2(quiet);

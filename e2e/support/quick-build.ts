/**
 * A next.config for Next.js 16 that calls no one and builds a third faster, for an app that is built once. The example
 * and the apps that follow the README keep Next.js's defaults.
 */
export const quickConfig = (config = {}) => ({
  ...config,
  agentRules: false,
  experimental: {
    agentUpgrade: false,
    turbopackFileSystemCacheForBuild: false,
    turbopackMinify: false,
    turbopackSourceMaps: false,
    ...config.experimental,
  },
});

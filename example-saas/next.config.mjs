import { withSaml2 } from "next-saml2/plugin";

export default withSaml2({
  // PGlite loads files that lie beside its code, so it cannot be bundled.
  serverExternalPackages: ["@electric-sql/pglite"],
  agentRules: false,
  experimental: { agentUpgrade: false },
});

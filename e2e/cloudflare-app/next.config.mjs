import { withSaml2 } from "next-saml2/plugin";

// The app of e2e/install/cloudflare.spec.ts, which copies it elsewhere and installs the packed package there.
export default withSaml2();

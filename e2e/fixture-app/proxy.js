import { MFA, saml2 } from "@/saml2";

// The pages under /open guard themselves. The others have only the gate.
export default saml2.middleware({
  public: ["/", "/links", "/client", "/open/:path*", "/api/saml2/scim/:path*"],
  rules: [
    { path: "/admin/:path*", authority: "ROLE_ADMIN" },
    { path: "/mfa", authnContext: MFA },
    { path: "/recent", maxAgeSeconds: 60 },
  ],
});

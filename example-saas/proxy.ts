import { saml2 } from "@/saml2";

export default saml2.middleware({
  // SCIM checks its tokens, the set-up pages their links, and the last two call requireStaff().
  public: ["/", "/icon.svg", "/api/saml2/scim/:path*", "/api/saml2/setup/:path*", "/staff", "/dns"],
});

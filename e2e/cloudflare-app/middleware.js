import { saml2 } from "./saml2";

export default saml2.middleware({ public: ["/"], rules: [{ path: "/admin", authority: "ROLE_ADMIN" }] });

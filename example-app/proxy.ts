import { saml2 } from "@/saml2";

// Every path that is not listed needs a session.
export default saml2.middleware({
  public: ["/", "/calls", "/icon.svg"],
  rules: [
    // The page demands this too. With the rule, a visitor's first login is already strong enough.
    { path: "/step-up", authnContext: "https://refeds.org/profile/mfa", maxAgeSeconds: 300 },
  ],
});

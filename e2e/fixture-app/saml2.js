import { createSaml2 } from "next-saml2";
import { postgresStore, redisStore } from "next-saml2/stores";
import { Pool } from "pg";
import { createClient } from "redis";

function storeAt(url) {
  if (!url) return undefined;
  return url.startsWith("redis:")
    ? redisStore(createClient({ url }))
    : postgresStore(new Pool({ connectionString: url }));
}

export const saml2 = createSaml2({
  store: storeAt(process.env.FIXTURE_STORE_URL),
  session: JSON.parse(process.env.FIXTURE_SESSION ?? "{}"),
  pages: JSON.parse(process.env.FIXTURE_PAGES ?? "{}"),
});
export const { getPrincipal, requirePrincipal } = saml2;
export const MFA = "https://refeds.org/profile/mfa";

import { createSaml2 } from "next-saml2";
import { postgresStore } from "next-saml2/stores";
import { database } from "@/lib/database";

export const saml2 = createSaml2({
  store: postgresStore(database),
  pages: { appName: "Ledger", logoUrl: "/icon.svg", accentColor: "#2a4fd0" },
});
export const { getPrincipal, getAuthentication, requirePrincipal } = saml2;

import { createConnections } from "next-saml2/connections";
import { createDirectory } from "next-saml2/scim";
import { database } from "@/lib/database";
import { isDemo } from "@/lib/demo";
import { resolveTxt } from "@/lib/dns";
import { saml2 } from "@/saml2";

export const directory = createDirectory(saml2, { database });

export const connections = createConnections(saml2, {
  database,
  directory,
  roles: { ROLE_ADMIN: "Administrator" },
  // A real app leaves these two out. They let the demonstration use an IdP and DNS on this machine.
  registration: { allow: { privateNetwork: isDemo } },
  resolveTxt,
});

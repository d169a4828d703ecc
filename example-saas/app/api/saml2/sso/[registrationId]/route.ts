import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "@/saml2";
import { connections, directory } from "@/sso";

export const { GET, POST } = createSaml2RouteHandler(saml2, {
  registrations: connections,
  directory,
  defaultSuccessUrl: "/workspace",
});

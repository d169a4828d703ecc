import { createSaml2RouteHandler } from "next-saml2/route";
import { saml2 } from "../../../../../saml2";

const credentials = [{ privateKey: process.env.SAML2_PRIVATE_KEY, certificate: process.env.SAML2_CERTIFICATE }];

export const { GET, POST } = createSaml2RouteHandler(saml2, {
  registrations: {
    idp: {
      assertingParty: { metadataUrl: process.env.SAML2_IDP_METADATA_URL },
      signingCredentials: credentials,
      decryptionCredentials: credentials,
    },
  },
  authoritiesMapper: (principal) => (principal.getAttribute("groups")?.includes("admins") ? ["ROLE_ADMIN"] : []),
});

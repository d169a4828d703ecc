import { createSaml2 } from "next-saml2";

export const saml2 = createSaml2();

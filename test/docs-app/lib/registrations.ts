import type { Saml2RouteOptions } from "next-saml2/route";

/** A test fills it in. */
export const registrations: Saml2RouteOptions["registrations"] = {};

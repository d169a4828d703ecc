// The shape of one reason in the catalogue, and the fixes that several reasons share.
import type { ReasonEntry, ReasonTraits } from "../error.js";

export function entry(code: string, summary: string, fix: string, traits?: ReasonTraits): ReasonEntry {
  return { code, summary, fix, ...traits };
}

// Fixes that several reasons share.
export const BROKEN_OR_FORGED =
  "If the IdP always sends this, show its administrator what was received. Otherwise someone may have altered it.";
export const CHECK_ISSUER =
  "If the received issuer is your IdP, make it `assertingParty.entityId`, or use that IdP's metadata. Do not accept " +
  "the ID of another customer of the same service.";
export const SET_CLOCKS = "Set both clocks by NTP, or raise `clockSkewSeconds`.";
export const FEWER_ATTRIBUTES = "Have the IdP send fewer attributes, for example only the groups assigned to this app.";
export const SIGN_IN_AGAIN = "Sign in again.";

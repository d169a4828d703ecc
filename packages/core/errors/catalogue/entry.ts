import type { ReasonEntry, ReasonTraits } from "../error.js";

export function entry(code: string, summary: string, fix: string, traits?: ReasonTraits): ReasonEntry {
  return { code, summary, fix, ...traits };
}

// Fixes that several reasons share.
export const NOT_FROM_AN_IDP = "No IdP is known to send this. Treat the message as tampered with.";
export const SET_CLOCKS = "Set both clocks by NTP, or raise `clockSkewSeconds`.";
export const FEWER_ATTRIBUTES = "Have the IdP send fewer attributes, for example only the groups assigned to this app.";
export const SIGN_IN_AGAIN = "Sign in again.";

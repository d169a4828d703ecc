import type { ReasonEntry } from "../error.js";

// In a file of its own, so that the gate's bundle does not carry the whole catalogue.
export const STORE_UNAVAILABLE: ReasonEntry = {
  code: "internal_validation_error",
  summary: "The store failed or did not answer in time, so nobody is let in.",
  fix: "Check the server behind the `store` option. Service resumes by itself when it answers.",
};

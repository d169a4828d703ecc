import { unlessItThrows } from "../../../core/errors/attempt.js";
import type { Outcome } from "../../findings.js";
import { describe, send, type Target } from "./visit.js";

const SCIM_ERROR = "urn:ietf:params:scim:api:messages:2.0:Error";

/** Asks for users without a token. Only SCIM's own refusal shows that an IdP's request would arrive. */
export async function askScim({ origin }: Target, path: string): Promise<Outcome> {
  const headers = { accept: "application/scim+json", "sec-fetch-mode": "cors", "sec-fetch-dest": "empty" };
  const answer = await send(new URL(`${origin}${path}/Users`), { headers });
  const isScim = unlessItThrows(() => JSON.parse(answer.body).schemas.includes(SCIM_ERROR));
  if (isScim && answer.status === 401) return { status: "passed", received: `${path} asks for a token` };
  return {
    status: "failed",
    note: isScim
      ? "SCIM's route cannot serve an IdP."
      : `An IdP's request for ${path}/Users does not reach SCIM's route.`,
    expected: "status 401, as a SCIM error",
    received: describe(answer),
    fix: isScim ? "Look in the app's log." : "Look at the gate, at redirects, and at any proxy in front of the app.",
  };
}

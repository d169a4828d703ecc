// Acts on the IdP's LogoutRequest through the store. This is the part that every binding shares.
import { refuse } from "../../core/errors/reasons.js";
import { quote } from "../../core/errors/text.js";
import { LIMITS } from "../../core/limits.js";
import { type LogoutToken, readLogoutRequest, verifyLogoutSignature } from "../../core/logout/inbound.js";
import { readHeader, type Saml2Status } from "../../core/message.js";
import type { RelyingPartyRegistration } from "../../core/registration/types.js";
import type { VerifiedElement } from "../../core/signature/verify.js";
import { replayKey } from "../../core/store/replay.js";
import { STATUS_PREFIX } from "../../core/uris.js";
import { token as attributeToken } from "../../core/xml/tree.js";
import { type Problem, summaryOf } from "../pages/problem.js";
import { findEntry } from "../route/registration.js";
import { recordFailure } from "../route/report.js";
import type { Route } from "../route/route.js";
import type { Target } from "../route/target.js";
import type { Site } from "../settings/site.js";
import { type LogoutMessage, toLogoutToken } from "./token.js";

/** Whom a request named, and the revocation that ended their sessions. */
export interface Revoked {
  readonly subject: string;
  readonly sessionIndexes: readonly string[];
  readonly revocation: string;
}

interface Answerable {
  readonly registration: RelyingPartyRegistration;
  /** The request's ID. */
  readonly id: string;
}

export type RequestResult =
  | (Answerable & { readonly type: "ended"; readonly revoked: Revoked })
  /** The IdP did sign it, so it is told why, and its chain of logouts can go on. */
  | (Answerable & { readonly type: "denied"; readonly problem: Problem; readonly status: Saml2Status })
  | { readonly type: "failed"; readonly problem: Problem };

type Needs = Pick<Route, "registry" | "options" | "store" | "sessions" | "log" | "emit">;

export async function processLogoutRequest(
  route: Needs,
  site: Site,
  target: Target,
  message: LogoutMessage,
): Promise<RequestResult> {
  const entry = await findEntry(route.registry, target.registrationId, () => readHeader(message.root).issuer);
  let signed: Answerable | undefined;
  try {
    const token = await toLogoutToken(site, target, entry, message, route.options.clockSkewSeconds);
    const request = await verifyLogoutSignature(token);
    const id = attributeToken(request, "ID");
    signed = id ? { registration: token.registration, id } : undefined;
    return { type: "ended", registration: token.registration, ...(await endNamedSessions(route, token, request)) };
  } catch (error) {
    const problem = await recordFailure(route, "slo", { error, registrationId: entry.id });
    // After a fault of our own, the same request can be sent again.
    if (!signed || problem.status >= 500) return { type: "failed", problem };
    return { type: "denied", ...signed, problem, status: refusalStatus("RequestDenied", problem) };
  }
}

/** SAML Core 3.7.3.2 and 3.2.2.2. */
export function refusalStatus(code: "RequestDenied" | "UnknownPrincipal", problem: Problem): Saml2Status {
  const codes = [`${STATUS_PREFIX}Requester`, STATUS_PREFIX + code];
  return { codes, message: summaryOf(problem) };
}

async function endNamedSessions(
  { options, store, sessions, emit }: Needs,
  token: LogoutToken,
  request: VerifiedElement,
): Promise<{ id: string; revoked: Revoked }> {
  const { registrationId } = token.registration;
  const read = await readLogoutRequest(request, token, options.assertionElementsDecrypter);
  const { id, nameId } = read;
  // By registration, since a tenant can claim another IdP's entity ID and use up its request IDs.
  const key = replayKey("logout", registrationId, id);
  if ((await store.get(key)) !== null) refuse("logout_request_replayed", { received: `the ID ${quote(id)}` });

  // Ending all of the user's sessions takes one record, and ends these too.
  const sessionIndexes = read.sessionIndexes.length > LIMITS.sessionIndexes ? [] : read.sessionIndexes;
  const revocation = await sessions.revoke(registrationId, nameId.value, sessionIndexes);
  await options.handOver?.destroy({ registrationId, nameId, sessionIndexes });
  // Marked as used only now, so that the IdP can try again after a failure. Copies that race do the same thing twice.
  await store.add(key, "1", read.replaySeconds);
  await emit({ type: "logout_by_idp", registrationId, nameId, sessionIndexes });
  return { id, revoked: { subject: nameId.value, sessionIndexes: read.sessionIndexes, revocation } };
}

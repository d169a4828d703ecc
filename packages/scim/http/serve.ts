// One SCIM request from start to end: authenticate, store, revoke, tell the app, and only then answer.
import { messageOf } from "../../core/errors/text.js";
import type { Log } from "../../web/log.js";
import type { ScimRequestRecord } from "../internals.js";
import { ScimError } from "../protocol/errors.js";
import type { Storage } from "../storage/tables.js";
import { findBearer } from "../storage/tokens.js";
import type { Saml2DirectoryEvent } from "../types.js";
import { dispatch, resourceTypeAt } from "./endpoints.js";
import { errorAnswer } from "./messages.js";
import type { Report } from "./resources.js";

export interface Server {
  readonly storage: Storage;
  readonly log: Log;
  baseUrl(headers: Headers): string;
  finishEndings(registrationId: string): Promise<void>;
  /** Neither of these two ever fails. */
  emit(event: Saml2DirectoryEvent): Promise<void>;
  record(record: ScimRequestRecord): Promise<void>;
}

const RETRY_AFTER_SECONDS = 30;
/** After any other status these two leave the request, which may be a deactivation, to an admin who notices. */
const RETRIES_ONLY_429 = /okta|onelogin/i;

function unauthorized(): ScimError {
  const detail = "The token is missing, wrong or revoked. Enter a current one in the provisioning settings.";
  return new ScimError(401, detail, { headers: { "www-authenticate": 'Bearer realm="SCIM"' } });
}

/** Whatever is not the client's fault is logged, and the client is asked to come again. */
function asScimError(log: Log, { headers }: Request, error: unknown): ScimError {
  if (error instanceof ScimError) return error;
  const reference = crypto.randomUUID().slice(0, 13);
  log.error(`A SCIM request failed [${reference}]: ${messageOf(error)}`);
  const detail = `The app could not finish this request. Send it again later. (Reference ${reference})`;
  const status = RETRIES_ONLY_429.test(headers.get("user-agent") ?? "") ? 429 : 503;
  return new ScimError(status, detail, { headers: { "retry-after": String(RETRY_AFTER_SECONDS) } });
}

export async function serveScim(server: Server, request: Request, segments: readonly string[]): Promise<Response> {
  const { storage, log } = server;
  const failed = (error: unknown): ScimError => asScimError(log, request, error);
  try {
    const baseUrl = server.baseUrl(request.headers);
    const [, token = ""] = /^Bearer +(\S+)$/i.exec(request.headers.get("authorization") ?? "") ?? [];
    const bearer = await findBearer(storage, token);
    if (!bearer) throw unauthorized();

    const { registrationId, hasEndings } = bearer;
    const report: Report = { warnings: [] };
    let outcome = await dispatch({ storage, registrationId, baseUrl, report }, request, segments).catch(failed);

    const { method } = request;
    const isRead = method === "GET" || method === "HEAD" || segments.at(-1) === ".search";
    const isOutage = outcome.status === 503 || outcome.status === 429;
    // A write that changed nothing or failed may be the retry, or the twin, of one whose sessions have yet to end.
    const mayEnd = !isRead && !onlyAdds(report.event);
    if (hasEndings || (mayEnd && (!isOutage || report.event))) {
      const failure = await server.finishEndings(registrationId).catch(failed);
      // An IdP that reads a leaver back as inactive would not send the deactivation again.
      if (failure && !onlyAdds(report.event)) outcome = failure;
    }

    for (const warning of report.warnings) log.warn(`SCIM (${registrationId}): ${warning}`);
    if (report.event) await server.emit(report.event);
    const detail = outcome instanceof ScimError ? outcome.message : undefined;
    if (!isRead || detail) {
      const resourceType = resourceTypeAt(segments)?.name;
      const { status } = outcome;
      await server.record({ registrationId, method, isRead, resourceType, name: report.name, status, detail });
    }
    return outcome instanceof ScimError ? errorAnswer(outcome) : outcome;
  } catch (error) {
    return errorAnswer(failed(error));
  }
}

function onlyAdds(event: Saml2DirectoryEvent | undefined): boolean {
  return event?.type === "group_created" || (event?.type === "user_created" && event.user.active);
}

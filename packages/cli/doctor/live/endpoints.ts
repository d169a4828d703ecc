// Tries the SAML endpoints of the running app. None of these requests can sign anyone in.

import { randomBytes } from "node:crypto";
import { unlessItThrows } from "../../../core/errors/attempt.js";
import { toUrl } from "../../../core/http/urls.js";
import { serviceProvidersIn } from "../../../core/metadata/entities.js";
import { NS } from "../../../core/uris.js";
import { parseXml } from "../../../core/xml/parse.js";
import { attribute, children } from "../../../core/xml/tree.js";
import { ID, type Paths, publicPath } from "../../../web/settings/paths.js";
import type { Outcome } from "../../findings.js";
import { type Answer, describe, errorCodeOf, send, type Target, visit } from "./visit.js";

const NEEDS_ID: Outcome = { status: "not checked", note: "Name a registration with --registration." };
const CAPTURED =
  "Something answers before next-saml2 does. Look at redirects() and rewrites() in next.config, and at any proxy in " +
  "front of the app. Pass middleware of your own as `next` to saml2.middleware().";

function failure(note: string, answer: Answer): Outcome {
  const fix = errorCodeOf(answer) ? "The app's log gives the cause and the fix." : CAPTURED;
  return { status: "failed", note, received: describe(answer), fix };
}

/** The default ACS in the metadata of one service provider, or of the first of several. */
function acsIn(xml: string): URL | undefined {
  const [provider] = serviceProvidersIn(parseXml(xml));
  return toUrl(attribute(children(provider, NS.metadata, "AssertionConsumerService")[0], "Location"));
}

export async function readMetadata(
  target: Target,
  paths: Paths,
  id: string | undefined,
): Promise<{ outcome: Outcome; acs?: URL }> {
  const path = publicPath(paths, `${paths.metadataUrl}/${ID}`, id);
  const answer = await visit(target, path, () => false);
  const acs = answer.status === 200 ? unlessItThrows(() => acsIn(answer.body)) : undefined;
  if (!id && answer.status === 404 && errorCodeOf(answer)) return { outcome: NEEDS_ID };
  if (!acs) return { outcome: failure(`${path} does not give our metadata.`, answer) };
  if (acs.origin === target.origin) return { outcome: { status: "passed", received: path }, acs };
  const outcome: Outcome = {
    status: "warning",
    note: "The app tells the IdP to send users to another address than the one that was probed.",
    expected: target.origin,
    received: acs.origin,
    fix: "If users open the app at the probed address, set SAML2_BASE_URL to it.",
  };
  return { outcome, acs };
}

/** The request that a login sends to the IdP, in a redirect's query or in a form. */
function requestIn({ location, status, body }: Answer): { way: string; relayState: string | undefined } | undefined {
  if (location?.searchParams.has("SAMLRequest"))
    return { way: `it leads to ${location.origin}`, relayState: location.searchParams.get("RelayState") ?? undefined };
  if (status !== 200 || !body.includes('name="SAMLRequest"')) return undefined;
  return { way: "it posts a request to the IdP", relayState: /name="RelayState" value="(\w+)"/.exec(body)?.[1] };
}

export async function startLogin(
  target: Target,
  paths: Paths,
  id: string | undefined,
): Promise<{ outcome: Outcome; relayState?: string | undefined }> {
  const path = publicPath(paths, `${paths.loginUrl}/${ID}`, id);
  const answer = await visit(target, path, ({ searchParams }) => searchParams.has("SAMLRequest"));
  const request = requestIn(answer);
  if (request) return { outcome: { status: "passed", received: request.way }, relayState: request.relayState };
  // Without an id the app may rightly ask which IdP to use.
  const asks = answer.trail.length === 1 && (answer.status === 200 || (answer.status === 404 && errorCodeOf(answer)));
  return { outcome: !id && asks ? NEEDS_ID : failure(`${path} does not lead to the IdP.`, answer) };
}

/**
 * Posts as an IdP's page does, from another site and with no cookie. Given a login's RelayState, our ACS answers with
 * a form that posts the same fields again, so the app logs no failed login. Without one, it refuses the message.
 */
export async function postToAcs({ origin }: Target, path: string, relayState: string | undefined): Promise<Outcome> {
  const marker = randomBytes(12).toString("hex");
  const answer = await send(new URL(origin + path), {
    headers: { "sec-fetch-site": "cross-site", origin: "https://idp.invalid" },
    form: new URLSearchParams({ SAMLResponse: marker, ...(relayState && { RelayState: relayState }) }),
  });
  const handled = answer.status === 200 ? answer.body.includes(marker) : answer.status < 500 && errorCodeOf(answer);
  return handled
    ? { status: "passed", received: path }
    : failure(`The IdP's POST to ${path} would not be handled.`, answer);
}

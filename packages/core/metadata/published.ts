// Fetches one IdP's metadata again and again, and does no work twice.
import { createHash } from "node:crypto";
import { Saml2AuthenticationError } from "../errors/error.js";
import { fault } from "../errors/reasons.js";
import { type Fetched, type FetchPolicy, HttpStatusError, isNotModified } from "../http/fetch.js";
import { acceptPublication, type MetadataPolicy, type Publication, readPublication } from "./asserting-party.js";
import { fetchMetadata, type Load } from "./source.js";
import { Withdrawal } from "./withdrawal.js";

/** Where metadata is published. */
export interface Publisher {
  readonly url: string;
  /** It is a query for one entity, so 404 means that there is no such entity (Metadata Query Protocol, section 2.6). */
  readonly isQuery: boolean;
  readonly maxBytes?: number;
}

/** What some bytes turned out to be. */
interface Reading {
  readonly digest: string;
  readonly result: Publication | Saml2AuthenticationError;
}

/** Floors under the measured cost, since workerd's clock stands still while code runs. */
const PARSED_BYTES_PER_MS = 4000;
const FETCHED_BYTES_PER_MS = 40_000;
/** A server that wrongly answers 304, as one does after a file is put back with an older date, is believed this long. */
const CONDITIONS_MS = 86_400_000;

/** Metadata Query Protocol, section 3.2.1. */
export function queryUrl(base: string, entityId: string): string {
  const query = new URL(base);
  query.pathname = `${query.pathname.replace(/\/$/, "")}/entities/${encodeURIComponent(entityId)}`;
  return query.href;
}

export function publishedAt({ url, isQuery, maxBytes }: Publisher, route: FetchPolicy, policy: MetadataPolicy): Load {
  let last: Reading | undefined;
  let conditional: { headers: Record<string, string>; until: number } | undefined;

  function read(body: Buffer, entityId: string | undefined): Reading {
    const digest = createHash("sha256").update(body).digest("base64");
    if (digest === last?.digest) return last;
    try {
      return { digest, result: readPublication(body, { ...policy, entityId: entityId ?? policy.entityId }) };
    } catch (error) {
      if (error instanceof Saml2AuthenticationError) return { digest, result: error };
      throw error;
    }
  }

  async function download(now: Date): Promise<Fetched | undefined> {
    const headers = conditional && now.getTime() < conditional.until ? conditional.headers : {};
    return fetchMetadata(url, { ...route, maxBytes, headers, unsigned: !policy.trust }).catch((error) => {
      if (last && isNotModified(error.cause)) return undefined;
      const status = error.cause instanceof HttpStatusError && error.cause.status;
      if (status !== 410 && !(isQuery && status === 404)) throw error;
      // The answers before this one are void, and a 304 must not bring them back.
      [last, conditional] = [undefined, undefined];
      const fix = "The publisher does not list this IdP, or no longer does. Check its entity ID and the URL.";
      const { expected, received } = error.errors[0];
      throw new Withdrawal(fault("metadata_unavailable", { expected, received, fix }));
    });
  }

  return async (entityId, now, spend) => {
    const fetched = await download(now);
    if (fetched) {
      const [before, started] = [last, performance.now()];
      last = read(fetched.body, entityId);
      const floor = fetched.body.length / (last === before ? FETCHED_BYTES_PER_MS : PARSED_BYTES_PER_MS);
      spend(Math.max(floor, performance.now() - started));
      const lapse = last.result instanceof Error ? now : last.result.validUntil;
      const until = Math.min(now.getTime() + CONDITIONS_MS, lapse?.getTime() ?? Number.POSITIVE_INFINITY);
      conditional = { headers: fetched.conditions, until };
    }
    const { result } = last as Reading;
    if (result instanceof Error) throw result;
    return acceptPublication(result, now, policy.maxValidityDays);
  };
}

// Which domains a customer may claim, and the DNS record that proves one.
import { randomBytes } from "node:crypto";
import { Resolver } from "node:dns/promises";
import { normalizeDomain } from "../core/http/urls.js";
import type { Domain } from "./storage/connections.js";

/** Resolves to a name's TXT records, each as its chunks. `resolveTxt` of `node:dns/promises` fits. */
export type ResolveTxt = (name: string) => Promise<readonly (readonly string[])[]>;

export const RECORD_LABEL = "_saml2-challenge";
const MAX_LENGTH = 253 - `${RECORD_LABEL}.`.length;
const HOST_NAME = /^(?:(?!-)[a-z0-9-]{1,63}(?<!-)\.)+[a-z][a-z0-9-]{1,62}$/;

// The DNS record is what keeps a customer from these. The lists catch a slip early, also in what the app vouches for.
const COUNTRY_SUFFIX = /^(ac|co|com|edu|go|gob|gov|ltd|ne|net|or|org|plc)\.[a-z]{2}$/;
const MAIL_PROVIDER =
  /^((gmail|googlemail|outlook|msn|icloud|me|mac|aol|mail|protonmail|zoho|fastmail|ymail|qq|163|126|naver|onmicrosoft)\.com|(hotmail|live|yahoo|gmx|yandex)\.(com|net|[a-z]{2}|com?\.[a-z]{2})|proton\.me|pm\.me|web\.de|mail\.ru)$/;

/** A domain in lower-case ASCII, or why the text cannot be one customer's domain. */
export function readDomain(text: string): { domain: string } | { problem: string } {
  if (text.includes("*")) return { problem: "has a wildcard. Add each subdomain by itself." };
  const domain = normalizeDomain(text.trim().replace(/\.$/, ""));
  if (domain.length > MAX_LENGTH || !HOST_NAME.test(domain))
    return { problem: "is not a domain. Enter what follows the @ in an address, such as example.com." };
  if (COUNTRY_SUFFIX.test(domain) || MAIL_PROVIDER.test(domain))
    return { problem: "is open to the public, so it cannot belong to one organisation." };
  return { domain };
}

export function newChallenge(): string {
  return `saml2-verification=${randomBytes(16).toString("hex")}`;
}

export function recordName(domain: string): string {
  return `${RECORD_LABEL}.${domain}`;
}

export const systemResolveTxt: ResolveTxt = (name) => new Resolver({ timeout: 2500, tries: 2 }).resolveTxt(name);

export type Lookup = "found" | "missing" | "different" | "failed";

export async function lookUpProof(resolveTxt: ResolveTxt, { domain, challenge }: Domain): Promise<Lookup> {
  try {
    const records = await resolveTxt(recordName(domain));
    if (records.some((chunks) => chunks.join("") === challenge)) return "found";
    return records.length > 0 ? "different" : "missing";
  } catch (error) {
    return ["ENOTFOUND", "ENODATA"].includes(Object(error).code) ? "missing" : "failed";
  }
}

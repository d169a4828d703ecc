// Keeps a deep link and a step-up's demand outside the cookies, for a login whose cookie is lost or has no room.
import { createCipheriv } from "node:crypto";
import QuickLRU from "quick-lru";
import { processWide } from "../environment.js";
import { keysFor } from "../http/sealed.js";
import type { Saml2LoginOptions } from "../settings/login-url.js";
import type { Site } from "../settings/site.js";
import { TAG_LENGTH } from "./tag.js";

// SAML Bindings 3.4.3 allows 80 bytes, and some IdPs damage anything but letters and digits.
const LINK_BYTES = 40;
const LINK_DIGITS = 62;

/** Longer links stay in this process. Anyone can start a login, so they are kept out of the store. */
const longLinks = (): QuickLRU<string, string> => processWide("links", () => new QuickLRU({ maxSize: 500 }));

type Demand = Pick<Saml2LoginOptions, "authnContext" | "maxAgeSeconds" | "forceAuthn">;

/** RelayState has no room for these. A login that loses its demand is only weaker, and the page then asks again. */
const demands = (): QuickLRU<string, Demand> => processWide("demands", () => new QuickLRU({ maxSize: 500 }));

export function rememberDemand(tag: string, { authnContext = [], maxAgeSeconds, forceAuthn }: Demand): void {
  if (authnContext.length > 0 || maxAgeSeconds || forceAuthn)
    demands().set(tag, { authnContext, maxAgeSeconds, forceAuthn });
}

export function recallDemand(tag: string): Demand | undefined {
  return demands().get(tag);
}

/** Only secrecy is needed (SAML Profiles 4.1.3.1): anyone can send a user to any page of the app. */
function encryptOrDecrypt(key: Uint8Array, tag: string, bytes: Buffer): Buffer {
  const counter = Buffer.alloc(16);
  counter.write(parseBase36(tag).toString(16).padStart(22, "0"), "hex");
  return createCipheriv("aes-256-ctr", key, counter).update(bytes);
}

function parseBase36(digits: string): bigint {
  return [...digits].reduce((number, digit) => number * 36n + BigInt(Number.parseInt(digit, 36)), 0n);
}

/** The tag, and then the link if it is short, or else its path if that is. */
export function writeRelayState(site: Site, tag: string, link: string): string {
  if (link.length > LINK_BYTES) longLinks().set(tag, link);
  const bytes = Buffer.alloc(LINK_BYTES);
  bytes.write([link, link.replace(/[?#].*/s, "")].find(({ length }) => length <= LINK_BYTES) ?? "");
  const encrypted = encryptOrDecrypt(keysFor(site, "link", 2)[0] as Uint8Array, tag, bytes);
  const digits = BigInt(`0x${encrypted.toString("hex")}`).toString(36);
  return tag + digits.padStart(LINK_DIGITS, "0");
}

/** As much of the link as was kept. It is to be checked like any outside text. */
export function recallLink(site: Site, tag: string, relayState = ""): string | undefined {
  const long = longLinks().get(tag);
  const digits = relayState.slice(TAG_LENGTH);
  if (long || !relayState.startsWith(tag) || digits.length !== LINK_DIGITS || /[^0-9a-z]/.test(digits)) return long;
  const hex = parseBase36(digits).toString(16);
  const bytes = Buffer.from(hex.padStart(LINK_BYTES * 2, "0"), "hex");
  return keysFor(site, "link", 2)
    .map((key) => /^(\/[!-~]*)\0*$/.exec(encryptOrDecrypt(key, tag, bytes).toString("latin1"))?.[1])
    .find(Boolean);
}

// Which network addresses a request may reach.
import type { LookupFunction } from "node:net";
import ipaddr from "ipaddr.js";
import { quote } from "../errors/text.js";

export interface AddressRule {
  allows(address: string): boolean;
  /** What is wrong with a host that breaks the rule. */
  readonly problem: string;
}

const OWN_NETWORK = ["loopback", "private", "uniqueLocal", "linkLocal", "carrierGradeNat"];

export function isPublicAddress(address: string): boolean {
  const parsed = ipaddr.process(address);
  // Beyond 2000::/3 lie forms that embed an IPv4 address, not all of which ipaddr.js names.
  const global = parsed.kind() === "ipv4" || parsed.match(ipaddr.parseCIDR("2000::/3"));
  return global && parsed.range() === "unicast";
}

export const PUBLIC_ONLY: AddressRule = {
  allows: isPublicAddress,
  problem: "is a private address, which needs allow.privateNetwork",
};

/** Narrower than "not public", since NAT64 and 6to4 addresses are neither. */
export const PRIVATE_ONLY: AddressRule = {
  allows: (address) => OWN_NETWORK.includes(ipaddr.process(address).range()),
  problem: "is not a private address, so metadata from it needs https or metadataSigningCertificates",
};

/** A URL's host as sockets take it: an IPv6 address loses its brackets. */
export function hostOf({ hostname }: URL): string {
  return hostname.replace(/^\[|\]$/g, "");
}

export function breachOf(rules: readonly AddressRule[], host: string, addresses: string[]): Error | undefined {
  const broken = rules.find(({ allows }) => !addresses.every(allows));
  return broken && new Error(`${quote(host)} ${broken.problem}`);
}

/** Checks the very addresses that the socket will use, so a second DNS answer cannot differ from a first. */
export function checkedLookup(lookup: LookupFunction, rules: readonly AddressRule[]): LookupFunction {
  return (host, options, callback) =>
    lookup(host, options, (error, found, family) => {
      if (error) return callback(error, found, family);
      const addresses = typeof found === "string" ? [found] : found.map(({ address }) => address);
      callback(breachOf(rules, host, addresses) ?? null, found, family);
    });
}

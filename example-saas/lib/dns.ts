import { Resolver } from "node:dns/promises";
import { isDemo } from "@/lib/demo";

const shared = globalThis as { standInRecords?: Map<string, string> };
shared.standInRecords ??= new Map();

/** A stand-in for DNS, since you cannot add records to example.com. It proves nothing. */
export const { standInRecords } = shared;

export async function resolveTxt(name: string): Promise<string[][]> {
  const server = process.env.DNS_SERVER;
  if (isDemo && !server) return standInRecords.has(name) ? [[standInRecords.get(name) as string]] : [];
  const resolver = new Resolver();
  if (server) resolver.setServers([server]);
  return resolver.resolveTxt(name);
}

import { unlessItThrows } from "../errors/attempt.js";

export function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

export function toUrl(text: string | undefined, base?: string | URL): URL | undefined {
  return text === undefined ? undefined : unlessItThrows(() => new URL(text, base));
}

export function portOf({ port, protocol }: URL): number {
  return Number(port || (protocol === "https:" ? 443 : 80));
}

/** Whether a browser or our server may be sent there: https, or http on this machine. Never a script URL. */
export function isEndpointUrl(text: string | undefined, insecureHttp = false): text is string {
  const url = /^https?:\/\/\P{Cc}+$/iu.test(text ?? "") ? toUrl(text) : undefined;
  return url !== undefined && (url.protocol === "https:" || insecureHttp || isLoopback(url));
}

/** A domain in ASCII, the one spelling in which domains are compared, or "" if it is none. */
export function normalizeDomain(domain: string): string {
  return (/^[\p{L}\p{M}\p{N}._-]+$/u.test(domain) && toUrl(`http://${domain}`)?.hostname) || "";
}

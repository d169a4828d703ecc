// Whether a shared cache could keep the pages behind a gate that the app calls from a function of its own.
import type { Outcome } from "../../findings.js";
import type { Middleware } from "./load.js";

/** @param source The text of the middleware's file. */
export function checkCaching({ file, own }: Middleware, source: string): Outcome[] {
  if (!own || /["'`]cache-control["'`]\s*[,:]\s*["'`][^"'`]*\b(private|no-store)\b/i.test(source)) return [];
  return [
    {
      status: "warning",
      note: `${file} calls the gate from a function of its own, so the gate cannot mark what it lets through as private. A CDN or a caching proxy could serve a protected static page to anyone.`,
      fix: 'Set "Cache-Control: private, no-store" on what your function returns for protected paths. Or export the gate itself, and pass your function as `next`.',
    },
  ];
}

import { inflateSync } from "fflate";

// The Edge runtime has no DecompressionStream, and Turbopack keeps 10 KB of fflate for this one function. So the build
// copies just what it needs into this module (scripts/bundle.mjs), and fflate is no dependency of the package.
export function inflateRaw(deflated: Uint8Array, dictionary: Uint8Array): Uint8Array {
  return inflateSync(deflated, { dictionary });
}

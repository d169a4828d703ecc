// The one place that knows that runtimes differ in how node:crypto takes a key.
import type { KeyObject } from "node:crypto";

/** Runs `use` with the parsed key. Cloudflare's workerd rejects one that stands beside options, and gets its PEM. */
export function withKey<T>(key: KeyObject, use: (key: KeyObject) => T): T {
  try {
    return use(key);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code !== "ERR_INVALID_ARG_TYPE") throw error;
    const pem = key.export({ format: "pem", type: key.type === "private" ? "pkcs8" : "spki" });
    // Every function of node:crypto takes either, but its types have no overload for a choice of the two.
    return use(pem as unknown as KeyObject);
  }
}

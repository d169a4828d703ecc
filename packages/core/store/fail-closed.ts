import { STORE_UNAVAILABLE } from "../errors/catalogue/store.js";
import { describeFault, Saml2AuthenticationError } from "../errors/error.js";
import { messageOf } from "../errors/text.js";
import type { Saml2Store } from "./store.js";

const STORE_TIMEOUT_MS = 2000;

/** Makes a store fail closed: every failure, and every call that hangs, becomes `store_unavailable`. */
export function failClosed(store: Saml2Store): Saml2Store {
  async function guarded<T>(call: () => Promise<T>): Promise<T> {
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      return await new Promise<T>((resolve, reject) => {
        timer = setTimeout(() => reject(new Error(`no answer within ${STORE_TIMEOUT_MS} ms`)), STORE_TIMEOUT_MS);
        Promise.resolve(call()).then(resolve, reject);
      });
    } catch (cause) {
      const error = describeFault("store_unavailable", STORE_UNAVAILABLE, { received: messageOf(cause) });
      throw new Saml2AuthenticationError(error, { cause });
    } finally {
      clearTimeout(timer);
    }
  }
  const whole = (seconds: number): number => Math.max(1, Math.ceil(seconds));

  return {
    add: async (key, value, ttl) => (await guarded(() => store.add(key, value, whole(ttl)))) === true,
    set: (key, value, ttl) => guarded(() => store.set(key, value, whole(ttl))),
    get: async (key) => (await guarded(() => store.get(key))) ?? null,
    delete: (key) => guarded(() => store.delete(key)),
  };
}

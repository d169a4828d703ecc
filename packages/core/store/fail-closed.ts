// Turns every failure of a store, and every call that hangs, into `store_unavailable`.
import { STORE_UNAVAILABLE } from "../errors/catalogue/store.js";
import { describeFault, Saml2AuthenticationError } from "../errors/error.js";
import { messageOf } from "../errors/text.js";
import type { Saml2Store } from "./store.js";

const SILENCE_LIMIT_MS = 2000;
/** Bounds the queue of a store that keeps answering, but more slowly than it is asked. */
const QUEUE_LIMIT_MS = 15_000;
/** Waiting is counted in steps. A step that our own busy event loop stretches still counts as one. */
const STEP_MS = 50;

// All users of a store wait in one queue, so they share one guard.
const guardedStores = new WeakMap<Saml2Store, Saml2Store>();

/** Makes a store fail closed. Given its own result, it returns that. */
export function failClosed(store: Saml2Store): Saml2Store {
  const known = guardedStores.get(store);
  if (known) return known;

  const guard = createGuard();
  const whole = (seconds: number): number => Math.max(1, Math.ceil(seconds));
  const guarded: Saml2Store = {
    add: (key, value, ttl) => guard(() => store.add(key, value, whole(ttl)), isTrue),
    set: (key, value, ttl) => guard(() => store.set(key, value, whole(ttl)), ignore),
    get: (key) => guard(() => store.get(key), orNull),
    delete: (key) => guard(() => store.delete(key), ignore),
  };
  guardedStores.set(store, guarded).set(guarded, guarded);
  return guarded;
}

const isTrue = (answer: unknown): boolean => answer === true;
const orNull = (answer: string | null | undefined): string | null => answer ?? null;
const ignore = (): void => {};

function createGuard(): <Answer, Result>(call: () => Promise<Answer>, read: (a: Answer) => Result) => Promise<Result> {
  let calls = 0;
  let lastAnswered = 0;

  return (call, read) =>
    new Promise((resolve, reject) => {
      const position = ++calls;
      let seenAnswered = lastAnswered;
      let silentMs = 0;
      let waitedMs = 0;
      let failed = false;

      // Each call has its own timer, because an Edge runtime cancels a request's timers when that request ends.
      let timer = setTimeout(step, STEP_MS);

      function step(): void {
        // While earlier calls are being answered, this one is only waiting for its turn.
        const queueMoved = lastAnswered !== seenAnswered && lastAnswered < position;
        seenAnswered = lastAnswered;
        silentMs = queueMoved ? 0 : silentMs + STEP_MS;
        waitedMs += STEP_MS;
        if (silentMs >= SILENCE_LIMIT_MS) fail(new Error(`no answer within ${SILENCE_LIMIT_MS} ms`));
        else if (waitedMs >= QUEUE_LIMIT_MS) fail(new Error(`still behind other calls after ${QUEUE_LIMIT_MS} ms`));
        else timer = setTimeout(step, STEP_MS);
      }

      function fail(cause: unknown): void {
        clearTimeout(timer);
        failed = true;
        const error = describeFault("store_unavailable", STORE_UNAVAILABLE, { received: messageOf(cause) });
        reject(new Saml2AuthenticationError(error, { cause }));
      }

      try {
        Promise.resolve(call()).then((answer) => {
          if (failed) return;
          clearTimeout(timer);
          lastAnswered = position;
          resolve(read(answer));
        }, fail);
      } catch (cause) {
        fail(cause);
      }
    });
}

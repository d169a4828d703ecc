// Tells whether the gate is the middleware that Next.js calls, or is being called by a function of the app's.
//
// Only the first may be told "go on, with this header". The second takes any response for a refusal and returns it,
// which would skip its own checks. Both can pass the same arguments, so only the call stack tells them apart.

/**
 * Next.js 15.5 and 16 call the export from one function that reports errors (build/templates/middleware.ts), directly
 * within two stores (server/web/adapter.ts). A function of the app's adds a frame, or loses these by awaiting.
 */
const FRAMES_OF_NEXT = [false, false, true, false, true];

/**
 * On a stack of any other shape this is false, and the gate resolves to `undefined` as it does for the app.
 *
 * @param stack Taken in the gate's own function.
 */
export function isCalledByNext(stack = ""): boolean {
  const frames = stack.split("\n").filter((line) => /^\s+at (?!async )/.test(line));
  return FRAMES_OF_NEXT.every((isStore, depth) => /AsyncLocalStorage\.run\b/.test(frames[depth] ?? "") === isStore);
}

export function isFetchEvent(event: unknown): boolean {
  return typeof event === "object" && event !== null && "sourcePage" in event;
}

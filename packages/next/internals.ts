// What we use of Next.js that it does not promise to keep. Read this file against each new version of Next.js.
// The root entry loads it, so it imports Next.js's modules only on use, and nothing that only Node has.
import type { WorkUnitStore } from "next/dist/server/app-render/work-unit-async-storage.external.js";
import { type Step, withoutPrefix } from "../web/access/readings.js";

/** What the router in the browser sends (client/components/app-router-headers.ts and shared/lib/router/router.ts). */
export const ROUTER_HEADERS = {
  action: "next-action",
  appData: "rsc",
  pagesData: "x-nextjs-data",
  prefetch: "next-router-prefetch",
  url: "next-url",
} as const;

/** What `NextResponse.next()` and `NextResponse.rewrite()` set (server/web/spec-extension/response.ts). */
export const MIDDLEWARE_HEADERS = { next: "x-middleware-next", rewrite: "x-middleware-rewrite" } as const;

/** `/_next/data/BUILD/reports.json` holds the props of `/reports`, and `/index` stands for `/`. */
export function withoutData(path: string): string {
  const page = /^\/_next\/data\/[^/]+(\/.*)\.json\/?$/s.exec(path)?.[1];
  return page === undefined ? path : withoutPrefix(page, "/index");
}

/** Hosts such as Vercel keep the App Router's data in files with these endings. */
export const withoutRscSuffix: Step = (path) => path.replace(/\.segments\/.*|(\.prefetch)?\.rsc$/s, "");

export const STATIC_FILE = /^\/_next\/static\/.+\.\w+$/;
export const DEVELOPMENT_TOOL = /^\/(_next\/(webpack-)?hmr|__nextjs_[\w-]+|__nextjs_font\/[\w-]+\.woff2)\/?$/;

/**
 * Next.js 15.5 and 16 call the export from one function that reports errors (build/templates/middleware.ts), directly
 * within two stores (server/web/adapter.ts). A function of the app's adds a frame, or loses these by awaiting.
 */
const FRAMES_OF_NEXT = [false, false, true, false, true];

/**
 * Whether the gate is the middleware that Next.js calls, or is being called by a function of the app's. Only the first
 * may be told "go on, with this header". The second takes any response for a refusal and returns it, which would skip
 * its own checks. Both can pass the same arguments, so only the call stack tells them apart.
 *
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

/**
 * With `cacheComponents`, Next.js also prerenders with the visitor's headers, to fill the browser's prefetch cache. It
 * forbids reading the clock there, and a session that was live at the prefetch may have ended by the click.
 */
export async function skipPrerender(): Promise<void> {
  // Both are constants in a build, so other apps, and an Edge gate, do not bundle `next/server` for this.
  if (process.env.__NEXT_CACHE_COMPONENTS && process.env.NEXT_RUNTIME === "nodejs") {
    const work = await currentWork();
    // Not in "use cache: private", where the app has chosen to keep the answer and `connection()` throws.
    const isRender = work?.type === "prerender-runtime" || (work?.type === "request" && work.phase === "render");
    if (isRender) await (await import("next/server")).connection();
  }
}

/**
 * Next.js has no public way for server code to learn its own URL or phase, so this reads the store that `headers()`
 * reads. Were its shape to change, logins would lead to the default page and each call would check the session anew,
 * but no one would be let in.
 */
export async function currentWork(): Promise<WorkUnitStore | undefined> {
  const { workUnitAsyncStorage } = await import("next/dist/server/app-render/work-unit-async-storage.external.js");
  return workUnitAsyncStorage.getStore();
}

/** Whether `forbidden()` and `unauthorized()` work. The build sets this from `experimental.authInterrupts`. */
export function hasAuthInterrupts(): boolean {
  return Boolean(process.env.__NEXT_EXPERIMENTAL_AUTH_INTERRUPTS);
}

// `redirect()`, `forbidden()` and `unauthorized()` throw errors that Next.js knows by their `digest`
// (client/components/redirect-error.ts and http-access-fallback/http-access-fallback.ts).

export function redirectError(url: string): Error {
  return Object.assign(new Error("NEXT_REDIRECT"), { digest: `NEXT_REDIRECT;replace;${url};307;` });
}

export function forbiddenError(): Error {
  const digest = "NEXT_HTTP_ERROR_FALLBACK;403";
  return Object.assign(new Error(digest), { digest });
}

/** Where the error leads, if `redirect()` threw it. */
export function redirectUrlOf(error: unknown): string | undefined {
  return /^NEXT_REDIRECT;\w+;(.*);\d+;$/s.exec(String((error as { digest?: unknown })?.digest))?.[1];
}

/** A page that has begun to stream keeps its 200, and tells the browser of a redirect or a refusal in its body. */
export function refusesInBody(body: string, loginUrl: string): boolean {
  const digests = body.match(/NEXT_REDIRECT;\w+;[^;]*|NEXT_HTTP_ERROR_FALLBACK;40[13]/g) ?? [];
  return digests.some((digest) => !digest.startsWith("NEXT_REDIRECT") || digest.includes(loginUrl));
}

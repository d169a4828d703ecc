// Keeps an open page from outliving its user. Only a page load drops all that a router and React have kept, so that is
// the remedy, and the work here is to choose its moment.

import type { Paths } from "../../web/settings/paths.js";
import { statusPath } from "../../web/settings/screen.js";
import { askIfSignedIn, isPagePublic, readScreenCookie, removeScreenCookie } from "./signed-in.js";

/** Back and Forward ask the server no more often than this. Links never do. */
const HISTORY_INTERVAL_MS = 30_000;
/** A step-up in another tab ends the old session a moment before the new cookie arrives. */
const SECOND_ASK_MS = 1000;
/** How long a page that has begun to unload is left alone. After a download it never does. */
const UNLOAD_MS = 30_000;

let noteUser: (() => void) | undefined;

/** For each provider to call when it appears or its user does. The watch lasts as long as the document. */
export function followSession(paths: Paths, showsUser: boolean): void {
  noteUser ??= watch(paths);
  if (showsUser) noteUser();
}

function watch(paths: Paths): () => void {
  /** The screen cookie under which this document got its content. */
  let owner = readScreenCookie(paths);
  let hasShownUser = false;
  let hasInput = false;
  let isAsking = false;
  /** The visitor has asked for this page, so it may lead on to a login. */
  let isWanted = false;
  let historyAskedAt = -Infinity;
  let leftAloneUntil = 0;

  const isStale = (): boolean => readScreenCookie(paths) !== owner;
  const isAnotherUser = (): boolean => isStale() && readScreenCookie(paths) !== undefined;
  const isLeftAlone = (): boolean => Date.now() < leftAloneUntil;

  function leave(load = (): void => location.reload()): void {
    // The app may ask whether to leave. Someone who stays wants to see the page, and not to be asked at every focus.
    const onUnload = (event: BeforeUnloadEvent): void => {
      if (!event.defaultPrevented && !event.returnValue) return;
      setHidden(false);
      leftAloneUntil = Infinity;
    };
    addEventListener("beforeunload", onUnload, { once: true });
    leftAloneUntil = Date.now() + UNLOAD_MS;
    setHidden(true);
    load();
  }

  /** A logout over SOAP, a revocation and the idle timeout change no cookie, so only the server knows of them. */
  async function hasEnded(): Promise<boolean> {
    if (isStale()) setHidden(true);
    const answer = await askIfSignedIn(paths);
    if (isStale() || answer !== false) return isStale();
    setHidden(true);
    await new Promise((resolve) => setTimeout(resolve, SECOND_ASK_MS));
    if ((await askIfSignedIn(paths)) === false && owner && !isStale()) removeScreenCookie(owner);
    return isStale();
  }

  async function check(): Promise<void> {
    // What a stranger has typed is no one's secret, so it outlasts a login in another tab.
    if (isAsking || isLeftAlone() || (hasInput && !hasShownUser)) return;
    if (isAnotherUser()) return leave();
    if (!owner) return;
    isAsking = true;
    const ended = await hasEnded();
    // A protected page would start a login, and an IdP that answers without a prompt would undo the sign-out.
    const mayReload = ended && (isWanted || isAnotherUser() || (await isPagePublic()));
    isAsking = isWanted = false;
    // Our page load would cancel one in progress, which may be taking a sign-out to the IdP.
    if (!ended || isLeftAlone()) return setHidden(ended);
    const returnTo = location.pathname + location.search + location.hash;
    leave(mayReload ? undefined : () => location.replace(`${statusPath(paths)}?${new URLSearchParams({ returnTo })}`));
  }

  function onComingBack(): void {
    if (isStale()) {
      leave();
      return;
    }
    void check();
    isWanted = isAsking;
  }

  addEventListener("focus", check);
  document.addEventListener("visibilitychange", () => document.hidden || check());
  addEventListener("pageshow", ({ persisted }) => {
    if (!persisted) return;
    leftAloneUntil = 0;
    onComingBack();
  });
  addEventListener("popstate", () => {
    if (!isStale() && Date.now() - historyAskedAt < HISTORY_INTERVAL_MS) return;
    historyAskedAt = Date.now();
    onComingBack();
  });
  // Without the router's handler, the browser follows the link with a page load.
  capture("click", (event) => {
    if (event.target instanceof Element && event.target.closest("a[href]") && isStale()) event.stopPropagation();
  });
  // `router.push`, in browsers that have the Navigation API.
  (window as { navigation?: EventTarget }).navigation?.addEventListener("currententrychange", (event) => {
    if ((event as { navigationType?: string }).navigationType === "push" && isStale()) leave();
  });
  // One user's form must not be sent in another's name.
  capture("submit", (event) => {
    if (!hasShownUser || !isAnotherUser()) return;
    event.preventDefault();
    event.stopPropagation();
    leave();
  });
  capture("input", () => {
    hasInput = true;
  });
  // Safari on iOS has no beforeunload, and the sign-out is a form.
  for (const type of ["beforeunload", "submit"]) {
    addEventListener(type, (event) => {
      if (!event.defaultPrevented) leftAloneUntil = Math.max(leftAloneUntil, Date.now() + UNLOAD_MS);
    });
  }

  return async () => {
    hasShownUser = true;
    // A session that no login of this release began has no screen cookie yet.
    if (!owner && !readScreenCookie(paths)) await askIfSignedIn(paths);
    owner ??= readScreenCookie(paths);
  };
}

function capture(type: string, listener: (event: Event) => void): void {
  addEventListener(type, listener, { capture: true });
}

function setHidden(hidden: boolean): void {
  document.documentElement.style.setProperty("display", hidden ? "none" : "", "important");
}

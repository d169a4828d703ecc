// Reads a request's session, once for a whole render.
import type { LazyServiceProvider } from "../web/service-provider.js";
import type { Session } from "../web/session/sessions.js";
import type { CurrentRequest } from "./current-request.js";
import { isPrefetch } from "./router-requests.js";

export interface SessionReader {
  /** Layouts, pages and metadata share the answer for their `render`. Anywhere else, each call asks the store. */
  read(request: Pick<CurrentRequest, "headers" | "render">): Promise<Session | undefined>;
  /** Makes the renders in progress ask again. */
  forget(): void;
}

export function createSessionReader({ resolve }: LazyServiceProvider): SessionReader {
  let byRender = new WeakMap<object, Promise<Session | undefined>>();
  return {
    read({ headers, render }) {
      const session = (render && byRender.get(render)) ?? resolve().sessions.read(headers, !isPrefetch(headers));
      if (render) byRender.set(render, session);
      return session;
    },
    forget() {
      byRender = new WeakMap();
    },
  };
}

// Lets a hook answer with Next.js's `redirect()`, which throws. Left to Next.js, it would be a 307 without our cookies.
import { redirectTo } from "../../web/pages/page.js";
import type { Route } from "../../web/route/route.js";
import { originFor } from "../../web/settings/urls.js";
import { redirectUrlOf } from "../internals.js";

export function withRedirectingHooks(route: Route): Route {
  const { settings, options } = route;

  function wrap<Context extends { readonly request: Request }, Result>(
    hook: ((context: Context) => Result | Promise<Result>) | undefined,
  ): ((context: Context) => Promise<Result | Response>) | undefined {
    if (!hook) return undefined;
    return async (context) => {
      try {
        return await hook(context);
      } catch (error) {
        const url = redirectUrlOf(error);
        if (url === undefined) throw error;
        const target = url.startsWith("/") ? settings.paths.basePath + url : url;
        return redirectTo(new URL(target, originFor(settings, context.request.headers)).href);
      }
    };
  }

  const { onSuccess, onFailure, onLogout } = options;
  const hooks = { onSuccess: wrap(onSuccess), onFailure: wrap(onFailure), onLogout: wrap(onLogout) };
  return { ...route, options: { ...options, ...hooks } };
}

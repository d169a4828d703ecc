// The link that signs a user in and the button that signs them out.
import type { ComponentProps, ReactNode } from "react";
import { loginPath, type Saml2LoginOptions } from "../../web/settings/login-url.js";
import { DEFAULT_PATHS, publicPath } from "../../web/settings/paths.js";
import { pluginPaths } from "../plugin-paths.js";

/** A plain anchor that starts a login. Unlike `<Link>`, it is never prefetched. It works without JavaScript. */
export function SignInLink(props: Saml2LoginOptions & Omit<ComponentProps<"a">, "href">): ReactNode {
  const {
    registrationId,
    returnTo,
    loginHint,
    forceAuthn,
    isPassive,
    authnContext,
    maxAgeSeconds,
    children = "Sign in",
    ...anchor
  } = props;
  const login = { registrationId, returnTo, loginHint, forceAuthn, isPassive, authnContext, maxAgeSeconds };
  return (
    <a rel="nofollow" {...anchor} href={loginPath(pluginPaths() ?? DEFAULT_PATHS, login)}>
      {children}
    </a>
  );
}

/** A button in a form of its own that posts to the logout endpoint. It works without JavaScript. */
export function SignOutButton({
  returnTo,
  children = "Sign out",
  ...button
}: { readonly returnTo?: string } & Omit<ComponentProps<"button">, "type">): ReactNode {
  const paths = pluginPaths() ?? DEFAULT_PATHS;
  return (
    <form method="post" action={publicPath(paths, paths.logoutUrl)}>
      {returnTo && <input type="hidden" name="returnTo" value={returnTo} />}
      <button {...button} type="submit">
        {children}
      </button>
    </form>
  );
}

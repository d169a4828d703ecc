// Holds, in the browser, what the server shared of the user.
"use client";

import { createContext, type ReactNode, useContext, useEffect, useMemo } from "react";
import { pluginPaths } from "../plugin-paths.js";
import { followSession } from "./follow-session.js";

/** The part of the principal that the app chose to send to the browser. */
export interface ClientData {
  readonly name: string | null;
  readonly attributes: Readonly<Record<string, readonly string[]>>;
}

/** For display only. Decide access on the server. */
export interface Saml2ClientPrincipal extends ClientData {
  getAttribute(name: string): readonly string[] | null;
  getFirstAttribute(name: string): string | null;
}

const Context = createContext<Saml2ClientPrincipal | null | undefined>(undefined);

export function ClientProvider({ data, children }: { data: ClientData | null; children: ReactNode }): ReactNode {
  const principal = useMemo((): Saml2ClientPrincipal | null => {
    if (!data) return null;
    const getAttribute = (name: string): readonly string[] | null =>
      Object.hasOwn(data.attributes, name) ? (data.attributes[name] ?? null) : null;
    return { ...data, getAttribute, getFirstAttribute: (name) => getAttribute(name)?.[0] ?? null };
  }, [data]);
  const showsUser = data !== null;
  useEffect(() => {
    // Without the plugin this is a unit test, where there is no server to ask.
    const paths = pluginPaths();
    if (paths) followSession(paths, showsUser);
  }, [showsUser]);
  return <Context.Provider value={principal}>{children}</Context.Provider>;
}

/** What the nearest provider shared, or `null` when no one is signed in. */
export function usePrincipal(): Saml2ClientPrincipal | null {
  const principal = useContext(Context);
  if (principal === undefined) {
    throw new Error(
      "usePrincipal() needs a <Saml2Provider> above it in a server layout, or a <Saml2ClientProvider> in pages/_app.",
    );
  }
  return principal;
}

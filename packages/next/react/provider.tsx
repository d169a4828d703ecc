// Picks, on the server, what the browser may know of the user, and passes it to `usePrincipal` in either router.
import type { ReactNode } from "react";
import type { Saml2AuthenticatedPrincipal } from "../../core/principal.js";
import { type ClientData, ClientProvider } from "./context.js";

export interface Saml2ShareOptions {
  /** Whether the browser gets the principal's name. @defaultValue false */
  readonly name?: boolean;
  /** The attributes that the browser gets, under these names. Aliases such as `email` work. @defaultValue none */
  readonly attributes?: readonly string[];
}

/** Plain JSON. A whole principal does not fit this type, so it is not sent by mistake. */
export type SharedPrincipal = ClientData & { readonly getAttribute?: never };

export interface Saml2ProviderProps extends Saml2ShareOptions {
  readonly principal: Saml2AuthenticatedPrincipal | null;
  readonly children: ReactNode;
}

/**
 * Picks what the browser may know of a principal, as plain JSON. Call it in `getServerSideProps`, and give the result
 * to `Saml2ClientProvider`.
 *
 * @example
 * return { props: { principal: sharePrincipal(principal, { name: true, attributes: ["email"] }) } };
 */
export function sharePrincipal(
  principal: Saml2AuthenticatedPrincipal | null,
  { name = false, attributes = [] }: Saml2ShareOptions = {},
): SharedPrincipal | null {
  if (!principal) return null;
  const found = attributes.flatMap((wanted) => {
    const values = principal.getAttribute(wanted);
    return values ? [[wanted, values]] : [];
  });
  return { name: name ? principal.name : null, attributes: Object.fromEntries(found) };
}

/**
 * Feeds `usePrincipal()`. Render it in a server component: it picks there, so the rest never leaves the server.
 * It also reloads a page whose user has signed out or changed.
 *
 * @example
 * <Saml2Provider principal={await getPrincipal()} name attributes={["email"]}>{children}</Saml2Provider>
 */
export function Saml2Provider({ principal, children, ...choice }: Saml2ProviderProps): ReactNode {
  return <ClientProvider data={sharePrincipal(principal, choice)}>{children}</ClientProvider>;
}

/**
 * Feeds `usePrincipal()` in the Pages Router. Render it in `_app`. On a page that shares no one, the hook gives `null`.
 *
 * @example
 * <Saml2ClientProvider principal={pageProps.principal}><Component {...pageProps} /></Saml2ClientProvider>
 */
export function Saml2ClientProvider(props: {
  /** What `sharePrincipal` returned. */
  readonly principal: SharedPrincipal | null | undefined;
  readonly children: ReactNode;
}): ReactNode {
  return <ClientProvider data={props.principal ?? null}>{props.children}</ClientProvider>;
}

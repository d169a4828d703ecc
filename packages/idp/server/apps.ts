// The apps that the development IdP has met.

import { fetchBounded } from "../../core/http/fetch.js";
import { isLoopback, toUrl } from "../../core/http/urls.js";
import { LIMITS } from "../../core/limits.js";
import { entityIdOf, serviceProvidersIn } from "../../core/metadata/entities.js";
import { NS } from "../../core/uris.js";
import { decodeXml } from "../../core/xml/decode.js";
import { parseXml } from "../../core/xml/parse.js";
import { child, children, textOf, token, type XmlElement } from "../../core/xml/tree.js";

/** A service provider, as far as the IdP knows it. It needs no registering: its requests introduce it. */
export interface App {
  readonly entityId: string;
  readonly acsUrl: string;
  readonly logoutUrl?: string | undefined;
  readonly encryptionCertificate?: string | undefined;
}

/** The apps that a metadata URL describes. Only loopback is ever asked, since any web page can name a URL to us. */
export async function fetchApps(metadataUrl: string): Promise<App[]> {
  const url = toUrl(metadataUrl);
  if (!url || !isLoopback(url)) return [];
  try {
    const { body } = await fetchBounded(url.href, { maxBytes: LIMITS.messageBytes, privateNetwork: true, headers: {} });
    const root = parseXml(decodeXml(body, LIMITS.messageBytes));
    return serviceProvidersIn(root).flatMap(readApp);
  } catch {
    // The app may not be running yet.
    return [];
  }
}

function readApp(role: XmlElement): App[] {
  const location = (name: string): string | undefined => token(children(role, NS.metadata, name)[0], "Location");
  const key = children(role, NS.metadata, "KeyDescriptor").find((candidate) => token(candidate, "use") !== "signing");
  const encryptionCertificate = textOf(
    child(child(child(key, NS.ds, "KeyInfo"), NS.ds, "X509Data"), NS.ds, "X509Certificate"),
  );
  const [entityId, acsUrl] = [entityIdOf(role.parent), location("AssertionConsumerService")];
  return entityId && acsUrl
    ? [{ entityId, acsUrl, logoutUrl: location("SingleLogoutService"), encryptionCertificate }]
    : [];
}

/** Fills in what the app's metadata adds. Our default entity ID is the URL of that metadata. */
export async function describeApp(app: App, metadataUrl: string | undefined): Promise<App> {
  const find = async (url: string | undefined): Promise<App | undefined> =>
    (await fetchApps(url ?? "")).find(({ entityId }) => entityId === app.entityId);
  const published = (await find(app.entityId)) ?? (await find(metadataUrl));
  const usualLogoutUrl = app.acsUrl.includes("/login/saml2/sso")
    ? app.acsUrl.replace("/login/saml2/sso", "/logout/saml2/slo")
    : undefined;
  return {
    ...app,
    encryptionCertificate: published?.encryptionCertificate,
    logoutUrl: published?.logoutUrl ?? usualLogoutUrl,
  };
}

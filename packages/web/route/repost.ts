import { isSameOrigin } from "../http/requests.js";
import { selfSubmittingForm } from "../pages/forms.js";
import type { Exchange } from "./exchange.js";

const MARKER = "saml2_reposted";

/**
 * Browsers withhold SameSite=Lax cookies from the IdP's POST, and some withhold all of them. Posting the same form
 * once more from our own page brings them. Resolves to `undefined` if that was done, or could not help.
 */
export async function repost(
  { request, origin }: Exchange,
  parameters: URLSearchParams,
  url: string,
  title: string,
): Promise<Response | undefined> {
  if (request.method !== "POST" || parameters.has(MARKER) || isSameOrigin(request.headers, origin)) return undefined;
  const fields = ["SAMLResponse", "SAMLart", "RelayState"].flatMap((name) =>
    parameters.getAll(name).map((value) => [name, value] as const),
  );
  return selfSubmittingForm(title, url + new URL(request.url).search, [...fields, [MARKER, "1"]]);
}

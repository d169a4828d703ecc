// Browsers withhold SameSite=Lax cookies from the IdP's POST, and some withhold all of them. Posting the same form
// once more from our own page brings them.
import { isSameOrigin } from "../http/requests.js";
import { selfSubmittingForm } from "../pages/forms.js";
import type { Look } from "../settings/site.js";

const MARKER = "saml2_reposted";

/** Whether posting again could help, and has not been tried. */
export function canRepost(request: Request, parameters: URLSearchParams, origin: string): boolean {
  return request.method === "POST" && !parameters.has(MARKER) && !isSameOrigin(request.headers, origin);
}

export function repostPage(
  look: Look,
  title: string,
  url: string,
  request: Request,
  form: URLSearchParams,
): Promise<Response> {
  const fields = ["SAMLResponse", "SAMLart", "RelayState"].flatMap((name) =>
    form.getAll(name).map((value) => [name, value] as const),
  );
  return selfSubmittingForm(title, url + new URL(request.url).search, [...fields, [MARKER, "1"]], look);
}

// Reads the headers of the two kinds of request that Next.js hands to an app: the web's and Node's.
import type { RequestHeaders } from "../web/http/requests.js";

type NodeHeaders = Readonly<Record<string, string | readonly string[] | undefined>>;

/** A web `Request`, or the `req` of `getServerSideProps` or of a handler in `pages/api`. */
export interface Saml2Request {
  readonly headers: Headers | NodeHeaders;
}

export function headersOf(request: Saml2Request): RequestHeaders {
  const headers = request?.headers;
  if (typeof headers !== "object" || headers === null) {
    throw new TypeError("next-saml2 needs a request that has headers. In getServerSideProps, that is context.req.");
  }
  // A client can send a header named "get", but cannot make it a function.
  if (typeof headers.get === "function") return headers as Headers;

  function get(name: string): string | null {
    const value = (headers as NodeHeaders)[name];
    return value === undefined ? null : [value].flat().join(name === "cookie" ? "; " : ", ");
  }
  return { get, has: (name) => get(name) !== null };
}

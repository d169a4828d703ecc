// The kinds of value that both sides of a registration take.
import * as v from "valibot";
import { isEndpointUrl } from "../http/urls.js";
import { text } from "../settings.js";

/** Text that can be written into XML. */
export const line = v.pipe(text, v.regex(/^[^\p{Cc}\p{Cs}\ufffe\uffff]*$/u, "must not hold control characters."));
export const lineList = v.array(line, "must be a list of texts.");
export const browserBinding = v.picklist(["redirect", "post"], 'must be "redirect" or "post".');

export function wholeNumber(min: number, max: number) {
  const message = `must be a whole number from ${min} to ${max}.`;
  return v.pipe(v.number(message), v.integer(message), v.minValue(min, message), v.maxValue(max, message));
}

export function oneOf<const T extends string>(values: readonly T[]) {
  return v.picklist(values, `must be one of ${values.map((value) => `"${value}"`).join(", ")}.`);
}

/** A URL at the IdP. */
export function endpointUrl(insecureHttp: boolean) {
  const problem = insecureHttp
    ? "must be an http or https URL."
    : "must be an https URL. Plain http needs a loopback address, or allow.insecureHttp.";
  return v.pipe(
    text,
    v.check((value) => isEndpointUrl(value, insecureHttp), problem),
  );
}

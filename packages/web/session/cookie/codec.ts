// Reads the compressed form of a session.
import { inflateRaw } from "./inflate.js";

// Part of session format 1: the dictionary and the layout must never change under that number.
//
// Layout: a 4-byte count of GUIDs, 16 bytes for each, then DEFLATE of the JSON with a marker where each GUID was.
// GUIDs are random, so DEFLATE alone would leave them a third larger, and they are what fills real sessions.

// The markers. JSON never holds a raw control character.
export const LOWER_CASE = "\x01";
export const UPPER_CASE = "\x02";
/**
 * A GUID met before, as when groups become authorities. Its distance in the list from the last such one follows, and a
 * semicolon: a list that repeats in order then compresses to almost nothing.
 */
export const REPEAT = "\x03";
const MARKERS = new RegExp(`${LOWER_CASE}|${UPPER_CASE}|${REPEAT}(-?\\d+);`, "g");
const GUID_BYTES = 16;
export const COUNT_BYTES = 4;

// It is all ASCII. Jest's jsdom, which must be able to load this file, has no TextEncoder.
export const dictionary = Uint8Array.from(
  "urn:oid:1.3.6.1.4.1.5923.1.1.1.urn:oid:0.9.2342.19200300.100.1.urn:oid:2.5.4." +
    "http://schemas.microsoft.com/identity/claims/http://schemas.microsoft.com/ws/2008/06/identity/claims/groups" +
    "http://schemas.xmlsoap.org/ws/2005/05/identity/claims/emailaddress" +
    '{"principal":{"name":"","relyingPartyRegistrationId":"","attributes":{"},"friendlyNames":{},"sessionIndexes":["' +
    '"],"nameId":{"value":"","format":"urn:oasis:names:tc:SAML:2.0:nameid-format:"},"groupsUnknown":false},' +
    '"authorities":["ROLE_USER"],"authenticatedAt":,"authnContextClassRef":"' +
    'urn:oasis:names:tc:SAML:2.0:ac:classes:PasswordProtectedTransport"}',
  (character) => character.charCodeAt(0),
);

export function unpack(packed: string): string {
  const binary = atob(packed);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  const deflated = bytes.subarray(COUNT_BYTES + new DataView(bytes.buffer).getUint32(0) * GUID_BYTES);

  let position = COUNT_BYTES;
  const hex = (length: number): string => {
    let text = "";
    for (const end = position + length; position < end; position++)
      text += (bytes[position] as number).toString(16).padStart(2, "0");
    return text;
  };
  const known: string[] = [];
  let repeated = 0;
  return new TextDecoder().decode(inflateRaw(deflated, dictionary)).replace(MARKERS, (marker, distance) => {
    if (distance !== undefined) {
      repeated += Number(distance);
      return known[repeated] as string;
    }
    const guid = [4, 2, 2, 2, 6].map(hex).join("-");
    known.push(marker === UPPER_CASE ? guid.toUpperCase() : guid);
    return known.at(-1) as string;
  });
}

// Reads a public key that is spelled out in a KeyValue (XML Signature 1.1, section 4.5.2).

import { createPublicKey, type JsonWebKey, type KeyObject } from "node:crypto";
import { unlessItThrows } from "../errors/attempt.js";
import { elementsOf, textOf, token, type XmlElement } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";
import { requireShort } from "./bounds.js";

const CURVES = new Map([
  ["urn:oid:1.2.840.10045.3.1.7", "P-256"],
  ["urn:oid:1.3.132.0.34", "P-384"],
  ["urn:oid:1.3.132.0.35", "P-521"],
]);

/** The key in an RSAKeyValue or ECKeyValue, if it is whole. */
export function readKeyValue(structure: XmlElement): KeyObject | undefined {
  const key = toJsonWebKey(structure);
  return key && unlessItThrows(() => createPublicKey({ key, format: "jwk" }));
}

function toJsonWebKey(structure: XmlElement): JsonWebKey | undefined {
  const part = (name: string): XmlElement | undefined =>
    elementsOf(structure).find(({ localName }) => localName === name);
  const [modulus, exponent, point] = ["Modulus", "Exponent", "PublicKey"].map((name) => {
    const text = textOf(part(name)) ?? "";
    requireShort(text.length, "a key");
    return decodeBase64(text);
  });
  if (structure.localName === "RSAKeyValue" && modulus && exponent) {
    return { kty: "RSA", n: modulus.toString("base64url"), e: exponent.toString("base64url") };
  }
  const crv = CURVES.get(token(part("NamedCurve"), "URI") ?? "");
  if (structure.localName !== "ECKeyValue" || !crv || !point) return undefined;
  // SEC 1, section 2.3.3: one byte for the form, then the two coordinates.
  const middle = (point.length + 1) / 2;
  return { kty: "EC", crv, x: point.toString("base64url", 1, middle), y: point.toString("base64url", middle) };
}

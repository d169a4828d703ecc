// Refuses the arrangements that signature-wrapping attacks are made of.
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { NS } from "../uris.js";
import { is, type XmlElement } from "../xml/tree.js";

const SIGNABLE = new Map<string, string>([
  ["Assertion", NS.assertion],
  ["Response", NS.protocol],
  ["LogoutRequest", NS.protocol],
  ["LogoutResponse", NS.protocol],
  ["Signature", NS.ds],
]);

/**
 * Refuses repeated IDs, and messages, assertions or signatures where none belongs. Verification does not depend on
 * this, since it returns the signed content. This keeps a tampered message from misleading an app that reads the XML.
 *
 * @param ids The IDs met so far in the same message. It is added to.
 */
export function refuseWrapping(root: XmlElement, ids: Set<string> = new Set()): void {
  const otherIds: string[] = [];

  /** `place` is "message" where a signature belongs, and "payload" where an IdP may embed what it likes. */
  function visit(element: XmlElement, place: "message" | "payload" | "signature" | "other"): void {
    for (const { name, localName, value } of element.attributes) {
      if (name === "ID") {
        if (ids.has(value)) refuse("duplicate_id", { received: quote(value) });
        ids.add(value);
      } else if (localName.length === 2 && localName.toLowerCase() === "id") otherIds.push(value);
    }
    for (const node of element.children) {
      if (node.kind !== "element") continue;
      if (place === "payload") visit(node, place);
      else if (place === "message" && is(node, NS.ds, "Signature")) visit(node, "signature");
      else if (element === root && root.localName === "Response" && is(node, NS.assertion, "Assertion"))
        visit(node, "message");
      else if (SIGNABLE.get(node.localName) === node.namespace)
        refuse("signature_wrapping", { received: `${node.localName} in ${quote(element.name)}` });
      else if (place === "signature") visit(node, place);
      else visit(node, isPayload(node) ? "payload" : "other");
    }
  }

  function isPayload(element: XmlElement): boolean {
    if (!is(element, NS.assertion, "Advice") && !is(element, NS.assertion, "AttributeValue")) return false;
    for (let outer = element.parent; outer; outer = outer.parent) if (is(outer, NS.assertion, "Assertion")) return true;
    return false;
  }

  visit(root, "message");
  const repeated = otherIds.find((id) => ids.has(id));
  if (repeated !== undefined) refuse("duplicate_id", { received: quote(repeated) });
}

import { DOMParser } from "@xmldom/xmldom";
import { screen } from "./screen.js";
import { namespacesInScope, type XmlElement } from "./tree.js";
import { type AssumeNamespace, type Built, TreeBuilder } from "./tree-builder.js";

/**
 * Parses one document strictly, into a read-only tree.
 *
 * @param context The element in whose place decrypted XML stands; its namespaces are in scope (XML Encryption 4.5).
 * @param assume Without it, a prefix that is not declared is refused.
 */
export function parseXml(text: string, context?: XmlElement, assume?: AssumeNamespace): XmlElement {
  // XML 1.0, section 2.11. xmldom's own normalisation is XML 1.1's, which would change signed characters.
  const xml = text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
  screen(xml);

  const parser = new DOMParser({
    locator: false,
    normalizeLineEndings: (source) => source,
    xmlns: context && Object.fromEntries(namespacesInScope(context)),
    // xmldom does not promise this option, so package.json names its exact version.
    domHandler: TreeBuilder.bind(null, assume),
  });
  const { documentElement } = parser.parseFromString(xml, "text/xml") as unknown as Built;
  return Object.assign(documentElement as XmlElement, { parent: context });
}

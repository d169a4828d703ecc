// The one way from text to a tree: the screen, then xmldom's reader.
import grammar from "@xmldom/xmldom/lib/grammar.js";
import { XMLReader } from "@xmldom/xmldom/lib/sax.js";
import { NS } from "../uris.js";
import { screen } from "./screen.js";
import { namespacesInScope, type XmlElement } from "./tree.js";
import { type AssumeNamespace, TreeBuilder } from "./tree-builder.js";

const ENTITIES = { lt: "<", gt: ">", amp: "&", quot: '"', apos: "'" };

// xmldom builds this same pattern anew for every end tag, which would be a quarter of a login's work.
const { reg } = grammar;
const END_TAG_PARTS = ["^", grammar.QName_group, grammar.S_OPT, "$"];
const END_TAG = grammar.reg(...END_TAG_PARTS);
const reuseEndTag: typeof reg = (...parts) =>
  parts.length === 4 && parts.every((part, i) => part === END_TAG_PARTS[i]) ? END_TAG : reg.apply(grammar, parts);

/**
 * @param context The element in whose place decrypted XML stands; its namespaces are in scope (XML Encryption 4.5).
 * @param assume Without it, a prefix that is not declared is refused.
 */
export function parseXml(text: string, context?: XmlElement, assume?: AssumeNamespace): XmlElement {
  // XML 1.0, section 2.11.
  const xml = text.includes("\r") ? text.replace(/\r\n?/g, "\n") : text;
  screen(xml);

  const scope = Object.fromEntries(namespacesInScope(context));
  const builder = new TreeBuilder(assume);
  const reader = Object.assign(new XMLReader(), { domBuilder: builder, errorHandler: builder });
  // Only for this synchronous call, so that the app's own use of xmldom never meets it.
  const found = grammar.reg;
  grammar.reg = reuseEndTag;
  try {
    reader.parse(xml, { ...scope, "": scope[""] || null, xml: NS.xml }, ENTITIES);
  } finally {
    grammar.reg = found;
  }
  return Object.assign(builder.doc.documentElement ?? builder.error("missing root element"), { parent: context });
}

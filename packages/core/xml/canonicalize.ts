// Writes an element in the canonical form over which signatures are computed.
import { refuse } from "../errors/reasons.js";
import { NS } from "../uris.js";
import { escapeAttribute, escapeText } from "./escape.js";
import { namespacesInScope, type XmlAttribute, type XmlElement, type XmlNode } from "./tree.js";

export interface Canonicalization {
  /** Exclusive XML Canonicalization 1.0, or Canonical XML 1.0 or 1.1. */
  readonly method: "exclusive" | "1.0" | "1.1";
  readonly comments?: boolean;
  /** The InclusiveNamespaces PrefixList of the exclusive method, with "" for `#default`. */
  readonly inclusivePrefixes?: ReadonlySet<string>;
  /** A descendant to leave out: the enveloped-signature transform. */
  readonly omit?: XmlElement;
  /** Takes in the processing instructions around a root element, as a Reference with an empty URI does. */
  readonly wholeDocument?: boolean;
}

// The exclusive form repeats a declaration on every element that uses it, so a small document could become a huge one.
const FREE_DECLARATION_CHARACTERS = 16_384;
const MAX_DECLARATION_SHARE = 0.8;

const INHERITED_IN_11 = new Set(["lang", "space", "base"]);

/** The canonical form of an element in its document. It takes time in proportion to its output. */
export function canonicalize(apex: XmlElement, options: Canonicalization): string {
  const { method, comments, inclusivePrefixes, omit } = options;
  const rendered = new Map<string, string>();
  let output = "";
  let declarationCharacters = 0;

  /** Adds to `shadowed` what the prefix meant before, if the output does not yet bind it to `uri`. */
  function bind(shadowed: [string, string][], prefix: string, uri: string): void {
    const before = rendered.get(prefix) ?? "";
    if (before === uri || prefix === "xml") return;
    shadowed.push([prefix, before]);
    rendered.set(prefix, uri);
  }

  function renderDeclarations(element: XmlElement): [string, string][] {
    const shadowed: [string, string][] = [];
    if (method !== "exclusive" || inclusivePrefixes?.size) {
      for (const [prefix, uri] of element === apex ? namespacesInScope(apex) : element.declarations) {
        if (method !== "exclusive" || inclusivePrefixes?.has(prefix)) bind(shadowed, prefix, uri);
      }
    }
    bind(shadowed, element.prefix, element.namespace);
    for (const { prefix, namespace } of element.attributes) if (prefix) bind(shadowed, prefix, namespace);

    const start = output.length;
    for (const [prefix] of shadowed.sort(([a], [b]) => byCodePoint(a, b))) {
      output += ` xmlns${prefix && ":"}${prefix}="${escapeAttribute(rendered.get(prefix) as string)}"`;
    }
    declarationCharacters += output.length - start;
    if (declarationCharacters > FREE_DECLARATION_CHARACTERS + output.length * MAX_DECLARATION_SHARE) {
      refuse("xml_too_complex", { received: "namespace declarations that swell the canonical form" });
    }
    return shadowed;
  }

  function render(element: XmlElement): void {
    output += `<${element.name}`;
    const shadowed = renderDeclarations(element);
    const attributes = element === apex ? withInheritedAttributes(apex, method) : element.attributes;
    for (const { name, value } of attributes.length > 1 ? attributes.toSorted(byExpandedName) : attributes) {
      output += ` ${name}="${escapeAttribute(value)}"`;
    }
    output += ">";
    for (const node of element.children) renderNode(node);
    output += `</${element.name}>`;
    for (const [prefix, uri] of shadowed) rendered.set(prefix, uri);
  }

  function renderNode(node: XmlNode): void {
    if (node.kind === "element") {
      if (node !== omit) render(node);
    } else if (node.kind === "text") output += escapeText(node.value);
    else if (node.kind === "instruction") output += `<?${node.target}${node.value && " "}${node.value}?>`;
    else if (comments) output += `<!--${node.value}-->`;
  }

  for (const node of (options.wholeDocument && apex.topLevel) || [apex]) {
    if (output) output += "\n";
    renderNode(node);
  }
  return output;
}

/** An element as a document of its own, in which an exclusive signature that it holds still verifies. */
export function serialize(element: XmlElement): string {
  // Cut from its ancestors, it keeps their namespaces but does not take on an `xml:lang` of theirs.
  const alone = { ...element, declarations: namespacesInScope(element), parent: undefined };
  return canonicalize(alone, { method: "1.0", comments: true });
}

/** Canonical XML, section 2.4: the apex takes on its ancestors' `xml:` attributes, but in 1.1 not all of them. */
function withInheritedAttributes(apex: XmlElement, method: Canonicalization["method"]): readonly XmlAttribute[] {
  if (method === "exclusive") return apex.attributes;
  const attributes = new Map(apex.attributes.map((own) => [own.name, own]));
  for (let ancestor = apex.parent; ancestor; ancestor = ancestor.parent) {
    for (const candidate of ancestor.attributes) {
      if (candidate.namespace !== NS.xml || (method === "1.1" && !INHERITED_IN_11.has(candidate.localName))) continue;
      if (!attributes.has(candidate.name)) attributes.set(candidate.name, candidate);
      else if (method === "1.1" && candidate.localName === "base") {
        // 1.1 would join the URIs, by rules of its own. SAML has no use for xml:base.
        refuse("unsupported_signature_algorithm", { received: "Canonical XML 1.1 over nested xml:base attributes" });
      }
    }
  }
  return [...attributes.values()];
}

function byExpandedName(a: XmlAttribute, b: XmlAttribute): number {
  return byCodePoint(a.namespace, b.namespace) || byCodePoint(a.localName, b.localName);
}

/** Canonical XML, section 2.2, orders by code point. JavaScript's `<` differs beyond U+FFFF. */
export function byCodePoint(a: string, b: string): number {
  if (a === b) return 0;
  let index = 0;
  while (a.charCodeAt(index) === b.charCodeAt(index)) index++;
  return (a.codePointAt(index) ?? -1) - (b.codePointAt(index) ?? -1);
}

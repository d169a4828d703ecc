// Makes our read-only tree from xmldom's events, and enforces the rules of XML namespaces.
import type { Facts } from "../errors/error.js";
import { type Reason, refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";
import { NS } from "../uris.js";
import type { Namespaces, XmlAttribute, XmlElement, XmlNode } from "./tree.js";

interface ParsedName {
  readonly prefix?: string;
  readonly localName: string;
  readonly uri?: string | null;
}
type ParsedTag = ParsedName & ArrayLike<ParsedName & { readonly qName: string; readonly value: string }>;

/** The namespace of a name whose prefix, or lack of one, no declaration explains. */
export type AssumeNamespace = (prefix: string, localName: string) => string;

const NO_DECLARATIONS: Namespaces = new Map();

/**
 * Takes xmldom's parsing events in place of its DOM, which costs a third of a parse, and which silently keeps only the
 * last of two attributes whose prefixes name one namespace. xmldom reads `doc` and `currentElement`.
 */
export class TreeBuilder {
  readonly doc: { documentElement?: XmlElement } = {};
  currentElement: (XmlElement & { readonly children: XmlNode[] }) | undefined;
  readonly #topLevel: XmlNode[] = [];
  #problem: [Reason, Facts] | undefined;
  readonly #assume: AssumeNamespace | undefined;

  constructor(assume?: AssumeNamespace) {
    this.#assume = assume;
  }

  startElement(uri: ParsedName["uri"], localName: string, name: string, tag: ParsedTag): void {
    const attributes: XmlAttribute[] = [];
    let declarations: Map<string, string> | undefined;
    for (let index = 0; index < tag.length; index++) {
      const { qName: name, prefix = "", localName, uri, value } = tag[index] as ParsedTag[number];
      if (prefix === "xmlns" || name === "xmlns") {
        const declared = prefix && localName;
        this.#checkDeclaration(declared, value);
        declarations ??= new Map();
        if (declared !== "xml") declarations.set(declared, value);
      } else {
        const namespace = prefix && (uri ?? this.#undeclared(prefix, localName));
        attributes.push({ name, prefix, localName, namespace, value });
      }
    }
    if (attributes.length > 1) this.#checkUnique(attributes);

    const parent = this.currentElement;
    const { prefix = "" } = tag;
    if (name === "xmlns") this.error("an element named xmlns");
    this.currentElement = {
      kind: "element",
      name,
      prefix,
      localName,
      namespace: uri ?? this.#undeclared(prefix, localName),
      declarations: declarations ?? NO_DECLARATIONS,
      attributes,
      children: [],
      parent,
      topLevel: parent ? undefined : this.#topLevel,
    };
    if (!parent && this.doc.documentElement) this.error("more than one root element");
    this.doc.documentElement ??= this.currentElement;
    (parent?.children ?? this.#topLevel).push(this.currentElement);
  }

  endElement(): void {
    this.currentElement = this.currentElement?.parent as TreeBuilder["currentElement"];
  }

  characters(source: string, start: number, length: number): void {
    this.currentElement?.children.push({ kind: "text", value: source.slice(start, start + length) });
  }

  comment(source: string, start: number, length: number): void {
    this.currentElement?.children.push({ kind: "comment", value: source.slice(start, start + length) });
  }

  processingInstruction(target: string, value = ""): void {
    // xmldom reports the XML declaration as an instruction.
    if (target !== "xml")
      (this.currentElement?.children ?? this.#topLevel).push({ kind: "instruction", target, value });
  }

  warning(message: string): void {
    // U+FFFD is a legal character, and directories do hold names that contain it.
    if (!message.startsWith("Unicode replacement character")) this.error(message);
  }

  error(message: string): never {
    // The message may go on to quote the document, which can be an assertion.
    const received = quote(message.replace(/(outside root element).*/s, "$1").slice(0, 120));
    this.#refuse("xml_malformed", { received });
  }

  fatalError(message: string): never {
    this.error(message);
  }

  startDocument(): void {}
  endDocument(): void {}
  startCDATA(): void {}
  endCDATA(): void {}
  startPrefixMapping(): void {}
  endPrefixMapping(): void {}

  /** xmldom catches what this throws and reports it once more, so the first problem is kept. */
  #refuse(reason: Reason, facts: Facts): never {
    this.#problem ??= [reason, facts];
    refuse(...this.#problem);
  }

  #undeclared(prefix: string, localName: string): string {
    // Under a root that has a prefix, a name without one is really in no namespace.
    const open = prefix ? prefix !== "xmlns" : !this.doc.documentElement?.prefix;
    if (this.#assume && open) return this.#assume(prefix, localName);
    return prefix && this.error(`the undeclared prefix ${prefix}`);
  }

  /** Namespaces in XML 1.0, section 6.3. xmldom has already compared the names as they are written. */
  #checkUnique(attributes: readonly XmlAttribute[]): void {
    const qualified = attributes.filter(({ prefix }) => prefix);
    if (qualified.length < 2) return;
    const names = new Set(qualified.map(({ localName, namespace }) => `${localName} ${namespace}`));
    if (names.size < qualified.length) this.error("the same attribute twice on an element");
  }

  /** Namespaces in XML 1.0, section 3. Redefining a reserved name is how parsers have been made to disagree. */
  #checkDeclaration(prefix: string, uri: string): void {
    if (uri.length > LIMITS.namespaceLength) {
      this.#refuse("xml_too_complex", { expected: `a namespace name of at most ${LIMITS.namespaceLength} characters` });
    }
    if (prefix === "xmlns" || uri === NS.xmlns || (prefix === "xml") !== (uri === NS.xml) || (prefix && !uri)) {
      this.error(`a forbidden declaration of the prefix ${prefix}`);
    }
  }
}

// The read-only XML tree, and the strict ways to step through it.
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";

export interface XmlAttribute {
  readonly name: string;
  readonly prefix: string;
  readonly localName: string;
  readonly namespace: string;
  readonly value: string;
}

/** Namespace declarations, from prefix to URI. The default namespace has the prefix "". */
export type Namespaces = ReadonlyMap<string, string>;

export interface XmlElement {
  readonly kind: "element";
  readonly name: string;
  readonly prefix: string;
  readonly localName: string;
  readonly namespace: string;
  readonly declarations: Namespaces;
  readonly attributes: readonly XmlAttribute[];
  readonly children: readonly XmlNode[];
  readonly parent: XmlElement | undefined;
  /** On a root element: the document's processing instructions before and after it, and itself in its place. */
  readonly topLevel: readonly XmlNode[] | undefined;
}

export type XmlNode =
  | XmlElement
  | { readonly kind: "text" | "comment"; readonly value: string }
  | { readonly kind: "instruction"; readonly target: string; readonly value: string };

export function is(element: XmlElement, namespace: string, localName: string): boolean {
  return element.localName === localName && element.namespace === namespace;
}

export function invalidStructure(received: string): never {
  refuse("invalid_structure", { received });
}

/** For elements that each cost more than the limit on bytes accounts for, such as a signature check or a hook's call. */
export function atMost<T>(limit: number, what: string, found: T[]): T[] {
  if (found.length <= limit) return found;
  refuse("too_many_elements", { expected: `at most ${limit} ${what}`, received: `${found.length}` });
}

// The functions that step down the tree keep the type of their argument, so that what lies within verified XML is
// itself verified.

export function elementsOf<T extends XmlElement>(parent: T | undefined): T[] {
  return (parent?.children.filter((node) => node.kind === "element") ?? []) as T[];
}

/**
 * The direct children of that name, or of either name, in document order.
 * A look-alike in another namespace is refused rather than passed over, since
 * rebinding a prefix must not be a way to hide an element.
 */
export function children<T extends XmlElement>(
  parent: T | undefined,
  namespace: string,
  name: string,
  otherName = name,
): T[] {
  const found: T[] = [];
  for (const node of parent?.children ?? []) {
    if (node.kind !== "element" || (node.localName !== name && node.localName !== otherName)) continue;
    if (node.namespace !== namespace) invalidStructure(`${node.localName} in the namespace ${quote(node.namespace)}`);
    found.push(node as T);
  }
  return found;
}

/** The only direct child of that name, if there is one. Several would be ambiguous, and are refused. */
export function child<T extends XmlElement>(parent: T | undefined, namespace: string, name: string): T | undefined {
  const found = children(parent, namespace, name);
  if (found.length > 1) invalidStructure(`${found.length} ${name} elements in one ${parent?.localName}`);
  return found[0];
}

export function attribute(element: XmlElement | undefined, localName: string, namespace = ""): string | undefined {
  return element?.attributes.find((a) => a.localName === localName && a.namespace === namespace)?.value;
}

/** Trims XML's four white-space characters only: a no-break space is part of a value. */
export function trim(text: string): string {
  const isSpace = (code: number): boolean => code === 32 || code === 10 || code === 9 || code === 13;
  let start = 0;
  let end = text.length;
  while (start < end && isSpace(text.charCodeAt(start))) start++;
  while (end > start && isSpace(text.charCodeAt(end - 1))) end--;
  return text.slice(start, end);
}

/** An attribute whose schema type ignores outer white space, such as a URI. Blank counts as absent. */
export function token(element: XmlElement | undefined, localName: string): string | undefined {
  return trim(attribute(element, localName) ?? "") || undefined;
}

/** The whole trimmed text of an element that may hold no markup. A comment never cuts it short. */
export function textOf(element: XmlElement): string;
export function textOf(element: XmlElement | undefined): string | undefined;
export function textOf(element: XmlElement | undefined): string | undefined {
  return element && trim(untrimmedTextOf(element));
}

export function untrimmedTextOf(element: XmlElement): string {
  let text = "";
  for (const node of element.children) {
    if (node.kind === "element") invalidStructure(`markup inside ${element.localName}`);
    if (node.kind === "text") text += node.value;
  }
  return text;
}

export function namespacesInScope(element: XmlElement | undefined): Map<string, string> {
  if (!element) return new Map();
  const scope = namespacesInScope(element.parent);
  for (const [prefix, uri] of element.declarations) scope.set(prefix, uri);
  return scope;
}

// One linear pass that applies the limits before xmldom spends anything, and refuses what XML forbids but xmldom lets by.
import { refuse } from "../errors/reasons.js";
import { quote } from "../errors/text.js";
import { LIMITS } from "../limits.js";

// biome-ignore lint/suspicious/noControlCharactersInRegex: these are the characters that XML 1.0, section 2.2, leaves out.
export const NOT_XML_CHARACTER = /[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff\p{Cs}]/u;

// XML 1.0, section 2.3, without the colon. U+10000 to U+EFFFF appear as their surrogates.
const NAME_START =
  String.raw`A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f` +
  String.raw`\u2c00-\u2fef\u3001-\udb7f\udc00-\udfff\uf900-\ufdcf\ufdf0-\ufffd`;
const NC_NAME = String.raw`[${NAME_START}][${NAME_START}\-.0-9\xb7\u0300-\u036f\u203f\u2040]*`;
const NAME = `${NC_NAME}(?::${NC_NAME})?`;
const INSTRUCTION_START = new RegExp(String.raw`<\?${NC_NAME}(?:[ \t\n]|\?>)`, "y");
const START_TAG = new RegExp(`<${NAME}`, "y");
const ATTRIBUTE = new RegExp(String.raw`[ \t\n]+${NAME}[ \t\n]*=[ \t\n]*(?:"[^<"]*"|'[^<']*')`, "y");
const TAG_END = /[ \t\n]*\/?>/y;
const REFERENCE = /&(?:lt|gt|amp|quot|apos|#(\d{1,16})|#x([\da-fA-F]{1,16}));/y;
const OPAQUE_SECTIONS = [
  ["<!--", "-->"],
  ["<![CDATA[", "]]>"],
  ["<?", "?>"],
] as const;

function malformed(received: string): never {
  refuse("xml_malformed", { received });
}

/** It can only refuse: nothing is read from it. */
export function screen(xml: string): void {
  if (NOT_XML_CHARACTER.test(xml)) malformed("a control character");
  const maxNodes = LIMITS.freeNodes + Math.floor(xml.length / LIMITS.bytesPerNode);
  let nodes = 0;
  let depth = 0;
  let position = 0;
  let ampersand = xml.indexOf("&");
  let sectionEnd = xml.indexOf("]]>");

  const take = (pattern: RegExp): boolean => {
    pattern.lastIndex = position;
    if (!pattern.test(xml)) return false;
    position = pattern.lastIndex;
    return true;
  };
  const checkReferencesUpTo = (end: number): void => {
    for (; ampersand !== -1 && ampersand < end; ampersand = xml.indexOf("&", ampersand + 1)) {
      checkReference(xml, ampersand);
    }
  };

  for (let start = xml.indexOf("<"); start !== -1; start = xml.indexOf("<", position)) {
    if (sectionEnd !== -1 && sectionEnd < position) sectionEnd = xml.indexOf("]]>", position);
    if (sectionEnd !== -1 && sectionEnd < start) malformed('"]]>" in text');
    checkReferencesUpTo(start);
    position = start;
    const kind = xml[start + 1];

    if (kind === "/") {
      if (--depth < 0) malformed("an end tag without a start tag");
      position = xml.indexOf(">", start) + 1 || malformed(`a broken tag at character ${start}`);
      nodes += LIMITS.endTagNodes;
    } else if (kind === "!" || kind === "?") {
      const [open, close] = OPAQUE_SECTIONS.find(([opening]) => xml.startsWith(opening, start)) ?? [];
      if (!open || !close) refuse("xml_doctype");
      if (depth === 0 && close === "]]>") malformed("CDATA outside the root element");
      if (kind === "?" && !take(INSTRUCTION_START)) malformed(`a broken processing instruction at character ${start}`);
      const end = xml.indexOf(close, start + open.length);
      if (end === -1) malformed(`${quote(open)} without ${quote(close)}`);
      position = end + close.length;
      if (ampersand !== -1 && ampersand < position) ampersand = xml.indexOf("&", position);
      nodes++;
    } else {
      if (depth >= LIMITS.depth) refuse("xml_too_deep", { expected: `at most ${LIMITS.depth} levels` });
      const named = take(START_TAG);
      for (let own = 1; named && take(ATTRIBUTE); own++, nodes++) {
        if (own > LIMITS.attributesPerElement) {
          refuse("xml_too_complex", { expected: `at most ${LIMITS.attributesPerElement} attributes on an element` });
        }
      }
      if (!named || !take(TAG_END)) malformed(`a broken tag at character ${start}`);
      if (xml[position - 2] !== "/") depth++;
      nodes++;
    }
    if (nodes > maxNodes) refuse("xml_too_complex", { expected: `at most ${maxNodes} nodes` });
  }
  checkReferencesUpTo(position);
  if (!/^[ \t\n]*$/.test(xml.slice(position)))
    malformed(depth > 0 ? "a document that is cut off" : "text outside the root element");
}

function checkReference(xml: string, position: number): void {
  REFERENCE.lastIndex = position;
  const match = REFERENCE.exec(xml);
  if (!match) malformed(`an "&" that starts no reference, at character ${position}`);
  const [, decimal, hexadecimal] = match;
  if (!decimal && !hexadecimal) return;
  const code = decimal ? Number(decimal) : Number(`0x${hexadecimal}`);
  if (code > 0x10ffff || NOT_XML_CHARACTER.test(String.fromCodePoint(code))) {
    malformed(`a reference to a character that XML forbids, at character ${position}`);
  }
}

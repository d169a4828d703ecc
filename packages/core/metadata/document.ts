// Turns whatever was given as metadata into an XML tree.
import { refuse } from "../errors/reasons.js";
import { LIMITS } from "../limits.js";
import { asBuffer, decodeXml } from "../xml/decode.js";
import { parseXml } from "../xml/parse.js";
import type { XmlElement } from "../xml/tree.js";
import { decodeBase64 } from "../xml/values.js";

const HTML = /<(!doctype\s+html|html)[\s>]/i;
const HTML_SEARCH_BYTES = 16_384;
/** A comment, a CDATA section or an instruction. One that is never closed runs to the end, which keeps this linear. */
const SECTION = /<!--.*?(?:-->|$)|<!\[CDATA\[.*?(?:\]\]>|$)|<\?.*?(?:\?>|$)/gs;

const QUOTED = /^(["'`])(.*)\1$/s;
/** Backslashes where XML has no use for them: before an attribute's quote, between two tags, or within base64. */
const ESCAPED = /entityID=\\+["']|>(?:\\{1,2}[rnt] {0,80}){1,80}(?:<|$)|\\n[A-Za-z0-9+/]{60}|^\\u003c/i;
const ESCAPE = /\\(?:u([0-9a-fA-F]{4})|([nrt"'/\\]))/g;
const CONTROLS: Readonly<Record<string, string>> = { n: "\n", r: "\r", t: "\t" };
const USE_BASE64 = "Put the file in the variable as base64, which needs neither quotes nor escapes.";

/** What people give in place of metadata: how to tell, what it is, and the fix. */
const MISTAKES = [
  [/^$/, "an empty document", "Check the file, variable or URL that it comes from."],
  [/^https?:\/\/\S+$/, "a URL", "Pass it as `metadataUrl`."],
  [/^[^<\n]{1,250}\.xml$/i, "a file name", "Pass the file's content, for example with readFileSync()."],
  [/^[{[]/, "JSON", "Use the IdP's SAML 2.0 metadata, which is XML, not its OpenID Connect settings."],
  [/^-+BEGIN/, "PEM", "A certificate belongs in `verificationCertificates`."],
  [
    /^["'`\u2018-\u201f]/,
    "text that begins with a quote",
    `Remove the quotes around the value, and check that it is whole. ${USE_BASE64}`,
  ],
  [/^(export )?\w+=["'`]?</, "a variable's name before the XML", "Give only the value, which follows the = sign."],
  [ESCAPED, "XML with backslash escapes, such as \\n", USE_BASE64],
  [/^<[^"'=]*=[^"'>]+>/, "XML that has lost the quotes around its attributes, as in a shell", USE_BASE64],
  [/^[^<]+</, "text before the XML", "Download the file, rather than copy what a browser shows."],
] as const;

/** Parses metadata as people supply it, and says what it is if it is not XML. */
export function parseMetadataDocument(input: string | Uint8Array): XmlElement {
  let text: string | undefined;
  let root: XmlElement;
  try {
    text = typeof input === "string" ? withoutPackaging(decode(input)) : decode(input);
    // Hosts that refuse line breaks in variables lead people to base64-encode the file.
    const unwrapped = text.startsWith("<") ? undefined : decodeBase64(text);
    root = parseXml(withoutLongSections(unwrapped?.includes("entityID") ? decode(unwrapped) : text));
  } catch (error) {
    // A page is often in a legacy encoding, which only its HTTP header names.
    const start =
      text ?? (typeof input === "string" ? input : asBuffer(input).toString("latin1", 0, HTML_SEARCH_BYTES));
    if (HTML.test(start.slice(0, HTML_SEARCH_BYTES))) refuse("metadata_is_html");
    const [, received, fix] = MISTAKES.find(([pattern]) => text !== undefined && pattern.test(text)) ?? [];
    if (received) refuse("xml_malformed", { received, fix });
    throw error;
  }
  return root.localName.toLowerCase() === "html" ? refuse("metadata_is_html") : root;
}

/** xmldom runs out of stack on a section of several megabytes. No signature covers a comment, so a long one can go. */
function withoutLongSections(xml: string): string {
  if (xml.length <= LIMITS.sectionLength) return xml;
  return xml.replace(SECTION, (section) => {
    if (section.length <= LIMITS.sectionLength) return section;
    if (section.startsWith("<!--")) return section.endsWith("-->") ? "<!---->" : section;
    const expected = `a CDATA section or processing instruction of at most ${LIMITS.sectionLength} characters`;
    return refuse("metadata_too_large", { expected, fix: "Have the publisher shorten it, or link to what it holds." });
  });
}

/** Docker's env files and many consoles keep a value's quotes, and the escapes that put it on one line. */
function withoutPackaging(value: string): string {
  const text = (QUOTED.exec(value)?.[2] ?? value).trim();
  // A document of many lines can have had only its quotes escaped. Any other backslash in it is its own.
  if (!ESCAPED.test(text.includes("\n") ? (/entityID=../.exec(text)?.[0] ?? "") : text)) return text;
  return text
    .replace(ESCAPE, (_, code, sign) => (code ? String.fromCharCode(Number(`0x${code}`)) : (CONTROLS[sign] ?? sign)))
    .trim();
}

/** Pasting leaves blank lines before the XML declaration, where XML allows none. */
function decode(input: string | Uint8Array): string {
  return decodeXml(input, LIMITS.metadataBytes).trim();
}

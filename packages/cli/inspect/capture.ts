// Finds the SAML messages in whatever the user captured, such as a URL, a form or a HAR file.
import { messageOf } from "../../core/errors/text.js";
import { decodeText } from "../../core/keys/encodings.js";
import { LIMITS } from "../../core/limits.js";
import { decodeXml } from "../../core/xml/decode.js";
import { CommandError } from "../command.js";
import { carriesMessage, type FoundParameters, fromHtml, fromText, MESSAGE_PARAMETERS } from "./parameters.js";
import { decodePayload, unquote } from "./payload.js";

/** A message, taken out of whatever it was captured in. */
export interface Captured {
  /** Absent if the parameter holds no XML. */
  readonly xml: string | Buffer | undefined;
  /** What was around it, outermost first. */
  readonly layers: readonly string[];
  readonly parameter?: string;
  readonly parameters?: URLSearchParams;
  readonly capturedAt?: string | undefined;
}

interface HarEntry {
  readonly startedDateTime?: string;
  readonly request?: { url?: string; postData?: { text?: string; params?: { name: string; value?: string }[] } };
  readonly response?: { content?: { text?: string; encoding?: string } };
}

const FORMS = "XML, base64, a form body, a URL, an HTML form, a curl command or a HAR file";
const SAML_ROOT = /^(Response|AuthnRequest|Logout(Request|Response)|Entit(y|ies)Descriptor|Assertion|Envelope)$/;

function fromParameters({ parameters, container }: FoundParameters): Captured[] {
  return MESSAGE_PARAMETERS.flatMap((parameter) =>
    parameters.getAll(parameter).map((value) => {
      const { xml, layers = [] } = decodePayload(value) ?? {};
      return { xml, layers: [container, ...layers], parameter, parameters };
    }),
  );
}

function fromHarEntry(entry: HarEntry | null): Captured[] {
  const { url, postData } = entry?.request ?? {};
  const posted = fromText(String(postData?.text ?? ""));
  const fields = Array.isArray(postData?.params) ? postData.params : [];
  const parameters = new URLSearchParams(fields.map((field) => [String(field?.name), String(field?.value ?? "")]));
  if (posted.length === 0 && carriesMessage(parameters)) posted.push({ parameters, container: "form fields" });

  // A capture may end before the browser has posted the IdP's form.
  const { text = "", encoding } = entry?.response?.content ?? {};
  const page = encoding === "base64" ? Buffer.from(String(text), "base64").toString() : String(text);
  return [...fromText(String(url)), ...posted, ...(page.trimStart().startsWith("<") ? fromHtml(page) : [])]
    .flatMap(fromParameters)
    .map((found) => ({ ...found, layers: ["HAR file", ...found.layers], capturedAt: entry?.startedDateTime }));
}

function fromJson(text: string): Captured[] {
  let json: { log?: { entries?: unknown } };
  try {
    json = JSON.parse(text);
  } catch (error) {
    throw new CommandError(
      `The input starts as JSON, such as a HAR file, but is cut off or damaged: ${messageOf(error)}`,
    );
  }
  if (!Array.isArray(json.log?.entries)) {
    const fields = Object.entries<unknown>(json).filter(
      (field): field is [string, string] => typeof field[1] === "string",
    );
    return fromParameters({ parameters: new URLSearchParams(fields), container: "JSON" });
  }
  const found = json.log.entries.flatMap(fromHarEntry);
  if (found.length > 0) return found;
  throw new CommandError(
    `None of the HAR file's ${json.log.entries.length} requests carries a SAML message. ` +
      'Turn on "Preserve log" in the network panel, then record the whole login.',
  );
}

function fromMarkup(text: string, bytes: Buffer | undefined): Captured[] {
  const root = /<(?:[\w.-]+:)?([A-Za-z][\w.-]*)/.exec(text)?.[1] ?? "";
  const forms = SAML_ROOT.test(root) ? [] : fromHtml(text);
  if (forms.length > 0) return forms.flatMap(fromParameters);
  if (/^html$/i.test(root)) throw new CommandError("The input is an HTML page without a SAMLResponse field.");
  try {
    // Pasting leaves blank lines before the XML declaration, where XML allows none.
    return [{ xml: bytes ? decodeXml(bytes, LIMITS.metadataBytes).trim() : text, layers: [] }];
  } catch {
    // The checks meet the same fault, and name it.
    return [{ xml: bytes, layers: [] }];
  }
}

function unquoteJson(text: string): string {
  try {
    return text.startsWith('"') ? JSON.parse(text) : unquote(text);
  } catch {
    return unquote(text);
  }
}

function find(bytes: Buffer): Captured[] {
  const whole = decodeText(bytes).trim();
  // Tickets and chats put what is pasted in a Markdown fence.
  const text = unquoteJson(/^```\w*\r?\n(.*)```$/s.exec(whole)?.[1] ?? whole).trim();
  if (!text) throw new CommandError(`The input is empty. Give a SAML message as ${FORMS}.`);
  if (text.startsWith("<")) return fromMarkup(text, text === whole ? bytes : undefined);
  if (text.startsWith("{")) return fromJson(text);
  const found = fromText(text).flatMap(fromParameters);
  if (found.length > 0) return found;
  const payload = decodePayload(text);
  if (payload) return [payload];
  if (/^-+BEGIN|^MII/.test(text))
    throw new CommandError("The input is a key or a certificate. Those go in --key and --cert.");
  if (/^[^<]+<[\w:?]+\s/.test(text))
    throw new CommandError("The input has text before its XML. Remove all before the first <.");
  return [];
}

/** Every SAML message in the input, each once, in order. */
export function readCapture(bytes: Buffer): Captured[] {
  const found = new Map<string, Captured>();
  for (const captured of find(bytes)) {
    const key = String(captured.xml ?? captured.parameters);
    if (!found.has(key)) found.set(key, captured);
  }
  if (found.size === 0) throw new CommandError(`No SAML message was found. Give one as ${FORMS}.`);
  return [...found.values()];
}

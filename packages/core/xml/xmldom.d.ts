// The parts of xmldom that we use. It promises none of them, so package.json names its exact version.
declare module "@xmldom/xmldom/lib/sax.js" {
  export class XMLReader {
    domBuilder: object;
    errorHandler: object;
    parse(source: string, namespaces: Record<string, string | null>, entities: Record<string, string>): void;
  }
}

declare module "@xmldom/xmldom/lib/grammar.js" {
  const grammar: { reg(...parts: (string | RegExp)[]): RegExp; readonly QName_group: RegExp; readonly S_OPT: RegExp };
  export default grammar;
}

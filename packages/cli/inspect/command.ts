import { existsSync } from "node:fs";
import { decodeText } from "../../core/keys/encodings.js";
import { defineCommand, JSON_OPTION, UsageError } from "../command.js";
import { readArgumentFile } from "../files.js";
import { count, printTotals } from "../findings.js";
import { print, printJson } from "../terminal.js";
import { readCapture } from "./capture.js";
import { EXPECTATION_OPTIONS, readExpectations } from "./expectations.js";
import { inspectMessage } from "./message.js";
import { type FinishedReport, printReport } from "./report.js";

/** The argument may be the message itself. A URL is read, never fetched. */
async function readInput(operand: string | undefined): Promise<Buffer> {
  if (operand === undefined && process.stdin.isTTY) throw new UsageError("Name a file, or pipe a message in.");
  if (operand === undefined || existsSync(operand)) return readArgumentFile(operand ?? "-");
  if (/SAML(Response|Request|art)=|^\s*<|^[\w+/%=\s]{200,}$/.test(operand)) return Buffer.from(operand);
  if (/^https?:\/\//i.test(operand))
    throw new UsageError("The URL has no SAMLResponse or SAMLRequest. To inspect what it serves, save that to a file.");
  return readArgumentFile(operand);
}

export const command = defineCommand({
  usage: "inspect [FILE] [options]",
  description: [
    "Shows a captured SAML message, and runs on it the checks that the app runs.",
    "FILE holds XML, base64, a form body, a URL, an HTML form, a curl command or a HAR file. Without it, or with -,",
    "standard input is read. Nothing is sent anywhere. A check that needs an option is not checked without it.",
  ],
  options: { ...EXPECTATION_OPTIONS, xml: { help: "Also print the decoded XML" }, json: JSON_OPTION },
  takesOperand: true,
  async run({ xml: showXml, json, ...flags }, operand) {
    const expected = await readExpectations(flags);
    const messages: FinishedReport[] = [];
    for (const captured of readCapture(await readInput(operand))) {
      const xml = captured.xml instanceof Buffer ? decodeText(captured.xml) : captured.xml;
      messages.push({ ...(await inspectMessage(captured, expected)), ...(showXml && { xml: xml?.toString() }) });
    }
    const checks = messages.flatMap((message) => message.checks);
    const ok = count(checks, "failed") === 0;
    if (json) {
      printJson({ ok, messages });
    } else {
      for (const [index, message] of messages.entries()) {
        if (index > 0) print("", "");
        printReport(message, messages.length > 1 ? `Message ${index + 1} of ${messages.length}: ` : "");
      }
      printTotals(checks);
    }
    return ok ? 0 : 1;
  },
});

import { createReadStream } from "node:fs";
import { messageOf, quote } from "../core/errors/text.js";
import { readAtMost } from "../core/http/stream.js";
import { CommandError, UsageError } from "./command.js";

/** Room for a HAR file of a whole login, with its scripts and images. */
const MAX_FILE_MIB = 128;

const PROBLEMS: Partial<Record<string, string>> = {
  ENOENT: "there is no such file",
  ENAMETOOLONG: "there is no such file",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
};

/** The bytes of a file that an argument names, or of standard input if it is "-". */
export async function readArgumentFile(file: string): Promise<Buffer> {
  const name = file === "-" ? "standard input" : quote(file);
  try {
    return await readAtMost(file === "-" ? process.stdin : createReadStream(file), MAX_FILE_MIB * 2 ** 20, () => {
      throw new CommandError(`Cannot read ${name}: it is over ${MAX_FILE_MIB} MiB.`);
    });
  } catch (error) {
    if (error instanceof CommandError) throw error;
    const problem = PROBLEMS[(error as NodeJS.ErrnoException).code ?? ""] ?? messageOf(error);
    throw new UsageError(`Cannot read ${name}: ${problem}.`);
  }
}

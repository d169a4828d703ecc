// Makes outside text safe to put in an error or a log.
const MAX_QUOTED_LENGTH = 300;
const INVISIBLE = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}\p{Cs}]/gu;

/** Keeps text on one line and free of characters that steer a terminal or reorder what a reader sees. */
export function printable(text: string): string {
  return text.replace(INVISIBLE, (character) => `\\u{${character.codePointAt(0)?.toString(16)}}`);
}

/** Outside text, made fit for a message: bounded, escaped and in quotes. */
export function quote(text: string | null | undefined): string {
  if (text === undefined || text === null) return "nothing";
  const cut = text.length > MAX_QUOTED_LENGTH;
  return `${printable(JSON.stringify(text.slice(0, MAX_QUOTED_LENGTH)))}${cut ? "…" : ""}`;
}

export function quoteAll(texts: readonly string[]): string {
  const shown = texts.slice(0, 5).map(quote).join(", ") || "nothing";
  return texts.length > 5 ? `${shown} and ${texts.length - 5} more` : shown;
}

/** The message of whatever was thrown, bounded and escaped. */
export function messageOf(error: unknown): string {
  // A refused connection to a host with several addresses is an AggregateError without a message.
  const cause = error instanceof AggregateError && !error.message ? error.errors[0] : error;
  return printable((cause instanceof Error ? cause.message : String(cause)).slice(0, MAX_QUOTED_LENGTH));
}

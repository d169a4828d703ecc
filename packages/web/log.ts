import { printable } from "../core/errors/text.js";
import { processWide } from "./environment.js";

/** Takes one line of text for each problem. `console` fits. */
export interface Saml2Logger {
  warn(message: string): void;
  error(message: string): void;
}

export interface Log extends Saml2Logger {
  /** Warns about a standing condition, once in the life of the process. */
  once(message: string): void;
  /** Warns about something that any visitor can cause, at most once a minute for each `topic`. */
  sparingly(topic: string, message: string): void;
}

export function createLog(logger: Saml2Logger | undefined): Log {
  const write = (level: keyof Saml2Logger) => (message: string) => {
    // A logger of the wrong shape is itself a problem to report.
    (typeof logger?.[level] === "function" ? logger : console)[level](`[next-saml2] ${printable(message)}`);
  };
  const warn = write("warn");
  const lastSaid = new Map<string, number>();
  return {
    warn,
    error: write("error"),
    once(message) {
      const said = processWide("warnings", () => new Set<string>());
      if (!said.has(message)) warn(message);
      said.add(message);
    },
    sparingly(topic, message) {
      if (Date.now() - (lastSaid.get(topic) ?? 0) < 60_000) return;
      lastSaid.set(topic, Date.now());
      warn(message);
    },
  };
}

// Whether the app has the gate that it needs, in a file that Next.js runs.

import { failuresOf } from "../../../core/diagnosis/outcome.js";
import { type App, gateFiles, isProxy, nextIsBefore } from "../../app/layout.js";
import { makesGate, stringOf, valueNamed } from "../../app/syntax.js";
import type { Outcome } from "../../findings.js";
import { hasLogin } from "../../init/hand-over.js";
import { RUN_INIT } from "../wiring.js";
import type { Middleware } from "./load.js";

const UNPROTECTED = "only code that calls requirePrincipal() is protected";
const NONE_NEEDED: Outcome = {
  status: "passed",
  received: "none, since logins are handed over to the app's own session",
};

/** `init` gives no gate to an app that has a login, so there the missing piece is the hand-over. */
function withoutGate(app: App, note: string): Outcome {
  if (!hasLogin(app)) return { status: "warning", note, fix: `${RUN_INIT} to add the gate.` };
  return {
    status: "warning",
    note: `${note} The app seems to have a login, which no SAML login reaches, since the route has no handOver.`,
    fix: `${RUN_INIT}, and add the lines that it prints. To use our gate instead, pass it --gate.`,
  };
}

/** The middleware file that Next.js runs, or what to say instead. */
export function findMiddleware(app: App, extensions: string[] | undefined, handsOver: boolean): string | Outcome {
  const [file, second] = gateFiles(app, app.source, extensions);
  if (file && isProxy(file) && nextIsBefore(app, 16))
    return {
      status: "failed",
      note: `Next.js 15 does not run ${file}.`,
      fix: 'Name it "middleware" instead of "proxy".',
    };
  if (second) return { status: "failed", note: `Both ${file} and ${second} exist.`, fix: "Merge them into one." };
  if (file) return file;
  if (handsOver) return NONE_NEEDED;
  const [misplaced] = ["", "src/", `${app.appFolder}/`].flatMap((folder) => gateFiles(app, folder));
  return misplaced
    ? {
        status: "failed",
        note: `Next.js does not run ${misplaced}, so ${UNPROTECTED}.`,
        fix: `Put it beside the folder ${app.appFolder}, with an ending that pageExtensions allows.`,
      }
    : withoutGate(app, `There is no proxy or middleware file, so ${UNPROTECTED}.`);
}

/** The gate checks its options when it is first asked about a path. */
export function checkGateOptions({ gate }: Middleware): Outcome[] {
  try {
    gate?.requirementsFor("/");
    return [];
  } catch (error) {
    return failuresOf(error);
  }
}

export function checkGate(
  app: App,
  { file, program, matcher, gate, problem }: Middleware,
  { hasStore, handsOver }: { hasStore: boolean; handsOver: boolean },
): Outcome {
  if (!gate && !makesGate(program)) {
    const note = `${file} has no saml2.middleware(). Unless it imports the gate, ${UNPROTECTED}.`;
    return handsOver ? NONE_NEEDED : withoutGate(app, note);
  }
  if (handsOver)
    return {
      status: "failed",
      note: `${file} has our gate, but the route has a handOver. The gate cannot see the other library's session, so every login would loop.`,
      fix: `Remove saml2.middleware() from ${file}, and protect pages with that library.`,
    };
  if (!isProxy(file) && stringOf(valueNamed(program, "runtime")) !== "nodejs") {
    return {
      status: "warning",
      note: hasStore
        ? `${file} runs on the Edge runtime, where a store's client works only if it speaks HTTP.`
        : `${file} runs on the Edge runtime, which does not share the in-memory store, so it lets a revoked session's cookie through.`,
      fix: 'Add runtime: "nodejs" to its exported config.',
    };
  }
  if (!gate)
    return {
      status: "warning",
      note: `The gate in ${file} could not be read, so its paths were not checked. --url shows what it lets through.`,
      received: problem ?? "a gate that is neither exported nor kept in a top-level variable",
    };
  return { status: "passed", received: matcher ? `${file}, on the paths of its matcher only` : file };
}

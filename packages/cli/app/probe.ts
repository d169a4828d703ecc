// Loads the app's own code in a child process, and asks it about its settings and routes.
import { fork } from "node:child_process";
import { once } from "node:events";
import type { Paths } from "../../web/settings/paths.js";
import type { Finding } from "../findings.js";
import type { Mode, Variables } from "./environment.js";
import type { App } from "./layout.js";

/** What an IdP's admin needs to know of a registration. */
export interface Addresses {
  readonly registrationId: string;
  readonly entityId: string;
  readonly acsUrl: string;
  readonly metadataUrl: string;
}

export interface ProbeRequest {
  readonly app: App;
  readonly mode: Mode;
  /** Without it, only the addresses are worked out, and no server is asked anything. */
  readonly examine: boolean;
  readonly registrationId?: string | undefined;
  /** Why the app's own code must not be run. */
  readonly withoutAppCode?: string;
}

/** One URL of one of the app's routes. */
export interface RouteSample {
  readonly route: string;
  /** Without `basePath`, and without the locale of next.config's `i18n`. */
  readonly path: string;
  readonly locale?: string | undefined;
  /** Whether the gate's options ask for something here that the route's own file does not. */
  readonly needsGate: boolean;
}

/** What the app serves, by its files. */
export interface Site {
  readonly paths: Paths;
  readonly routes: readonly RouteSample[];
  /** Without `basePath`. Absent if the app has no directory. */
  readonly scimPath: string | undefined;
}

export interface ProbeResult {
  readonly site?: Site;
  readonly findings: readonly Finding[];
  readonly addresses: readonly Addresses[];
}

const TIME_LIMIT_SECONDS = 60;

/** Resolves to the result, or to what became of the process instead. */
async function runOnce(request: ProbeRequest, variables: Variables): Promise<ProbeResult | string> {
  // The build moves this module into dist/chunks.
  const child = fork(new URL("../cli/doctor/process.js", import.meta.url), {
    cwd: request.app.folder,
    env: { ...variables, NODE_ENV: request.mode },
    stdio: ["ignore", "ignore", "ignore", "ipc"],
    timeout: TIME_LIMIT_SECONDS * 1000,
    killSignal: "SIGKILL",
  });
  let result: ProbeResult | undefined;
  child.on("message", (message: { nextSaml2?: ProbeResult }) => {
    result ??= message?.nextSaml2;
    if (result) child.kill("SIGKILL");
  });
  child.send(request);
  const [code] = await once(child, "close");
  return (
    result ??
    (child.killed ? `it ran for over ${TIME_LIMIT_SECONDS} seconds` : `it ended the process with code ${code}`)
  );
}

/** Runs the app's modules in a process of their own, since they may print, exit, or hold connections open. */
export async function probe(request: ProbeRequest, variables: Variables): Promise<ProbeResult> {
  const first = await runOnce(request, variables);
  const result = typeof first === "string" ? await runOnce({ ...request, withoutAppCode: first }, variables) : first;
  if (typeof result === "string") throw new Error(`The app could not be examined: ${result}.`);
  return result;
}

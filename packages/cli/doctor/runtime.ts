// Checks the base URL and the store that the app would run with.
import { randomUUID } from "node:crypto";
import { failuresOf } from "../../core/diagnosis/outcome.js";
import { isLoopback } from "../../core/http/urls.js";
import { INSPECT, type InspectableStore } from "../../core/store/inspect.js";
import type { ServiceProvider } from "../../web/service-provider.js";
import { developmentOrigin } from "../app/layout.js";
import type { ProbeRequest } from "../app/probe.js";
import type { Outcome } from "../findings.js";
import { attempt } from "./load.js";

const TEST_RECORD_SECONDS = 10;

export function checkBaseUrl({ settings: { origins, secure } }: ServiceProvider, { app, mode }: ProbeRequest): Outcome {
  const received = origins.join(", ");
  const urls = origins.map((origin) => new URL(origin));
  const production = mode === "production";
  if (!secure && !urls.every(isLoopback)) {
    const note = "It is plain http, so anyone on the network can read the session cookie.";
    return {
      status: production ? "failed" : "warning",
      note,
      received,
      fix: "Serve the app over https, and say so in SAML2_BASE_URL.",
    };
  }
  if (production && urls.every(isLoopback)) {
    const note = "Only this machine can reach it, yet the IdP will send users there.";
    return {
      status: "warning",
      note,
      received,
      fix: "Set SAML2_BASE_URL to the address at which users reach the app.",
    };
  }
  const { origin, stated } = developmentOrigin(app);
  if (!production && stated && urls.every((url) => isLoopback(url) && url.port !== new URL(origin).port)) {
    const note = "The development server listens on another port, so the IdP would send users to the wrong place.";
    return {
      status: "warning",
      note,
      expected: origin,
      received,
      fix: "Set SAML2_BASE_URL to the address in the browser.",
    };
  }
  return { status: "passed", received };
}

/** What a store has to say of its own set-up, such as a table that other roles can reach. */
async function inspectStore(store: InspectableStore): Promise<Outcome[]> {
  const { value = [], problem } = await attempt(async () => store[INSPECT]?.());
  if (problem)
    return [{ status: "warning", note: "Who else can reach its records could not be checked.", received: problem }];
  return value.map(({ note, fix }) => ({ status: "warning", note, fix }));
}

export async function checkStore({ settings, store }: ServiceProvider, { mode }: ProbeRequest): Promise<Outcome[]> {
  if (!settings.store) {
    if (mode !== "production") return [{ status: "passed", received: "in memory, which covers one process" }];
    const note =
      "The in-memory store covers one process until it restarts. Another instance would accept a replayed response " +
      "or the cookie of a session that has ended.";
    return [
      { status: "warning", note, fix: "Give createSaml2 a `store` from next-saml2/stores: Redis or PostgreSQL." },
    ];
  }
  try {
    const key = `doctor:${randomUUID()}`;
    const add = (value: string): Promise<boolean> => store.add(key, value, TEST_RECORD_SECONDS);
    const works = (await add("first")) && !(await add("second")) && (await store.get(key)) === "first";
    await store.delete(key);
    if (works)
      return [
        { status: "passed", received: "a record was written, read and deleted" },
        ...(await inspectStore(settings.store)),
      ];
    const note = "It answers, but does not keep the first of two records with one key, so it would not stop a replay.";
    return [
      { status: "failed", note, fix: "Make `add` write only if the key is absent, and resolve to whether it wrote." },
    ];
  } catch (error) {
    return failuresOf(error);
  }
}

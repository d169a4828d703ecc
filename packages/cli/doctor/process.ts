// The process that `probe` starts. It answers one request, and is then ended by its parent.
import { messageOf } from "../../core/errors/text.js";
import type { ProbeRequest, ProbeResult } from "../app/probe.js";
import type { Finding } from "../findings.js";
import { examine } from "./examine.js";

// A database client that cannot connect often throws where no one catches it.
const uncaught = new Set<string>();
process.on("uncaughtException", (error) => uncaught.add(messageOf(error)));
process.on("disconnect", () => process.exit());

process.once("message", async (request: ProbeRequest) => {
  const { findings, ...rest } = await examine(request).catch((error): ProbeResult => {
    const note = `The checks stopped early: ${messageOf(error)}`;
    return { findings: [{ id: "app", label: "The app's code", status: "failed", note }], addresses: [] };
  });
  const strays = [...uncaught].slice(0, 3).map(
    (received): Finding => ({
      id: "app",
      label: "The app's code",
      status: "warning",
      note: "It threw an error that nothing caught.",
      received,
    }),
  );
  process.send?.({ nextSaml2: { findings: [...findings, ...strays], ...rest } });
});

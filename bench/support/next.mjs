// Builds and starts real Next.js apps, and loads them with requests.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { Agent, get } from "node:http";
import { createRequire } from "node:module";
import path from "node:path";
import { fileURLToPath } from "node:url";
import { SECRET } from "./app.mjs";
import { figure, verdict } from "./measure.mjs";
import { BASE_URL } from "./messages.mjs";

const NEXT = createRequire(import.meta.url).resolve("next/dist/bin/next");
const SCRATCH = fileURLToPath(new URL("../../.scratch/bench", import.meta.url));
const WARM_UP_ROUNDS = 30;
const SLICE_MS = 250;

const env = { ...process.env, NEXT_TELEMETRY_DISABLED: "1", SAML2_BASE_URL: BASE_URL, SAML2_SESSION_SECRET: SECRET };

export const GATE_OPTIONS = '{ public: ["/about"], rules: [{ path: "/admin/:path*", authority: "ROLE_ADMIN" }] }';
export const DYNAMIC_PAGE = {
  "app/layout.js": "export default ({ children }) => <html><body>{children}</body></html>;",
  "app/page.js": 'export const dynamic = "force-dynamic";\nexport default () => <p>{Date.now()}</p>;',
};

/** Builds an app once a run, inside the checkout, where it finds the package by name and the root next.config.mjs. */
export function build(name, files) {
  const folder = path.join(SCRATCH, name);
  if (existsSync(path.join(folder, ".next/BUILD_ID"))) return folder;
  for (const [file, text] of Object.entries(files)) {
    mkdirSync(path.dirname(path.join(folder, file)), { recursive: true });
    writeFileSync(path.join(folder, file), text);
  }
  execFileSync(process.execPath, [NEXT, "build", folder], { env, stdio: "pipe" });
  return folder;
}

export async function serve(folder, variables = {}) {
  const server = spawn(process.execPath, [NEXT, "start", folder, "-H", "127.0.0.1", "-p", "0"], {
    env: { ...env, ...variables },
    stdio: ["ignore", "pipe", "ignore"],
  });
  const agent = new Agent({ keepAlive: true });
  function stop() {
    agent.destroy();
    server.kill("SIGKILL");
  }
  process.on("exit", stop);

  let output = "";
  while (!/Ready/.test(output)) output += await once(server.stdout, "data", { signal: AbortSignal.timeout(60_000) });
  server.stdout.resume();
  return { url: /http:\/\/127\.0\.0\.1:\d+/.exec(output)[0], agent, stop };
}

export async function statusOf({ url, agent }, cookie, page = "/") {
  const [response] = await once(get(url + page, { agent, headers: { cookie } }), "response");
  await once(response.resume(), "end");
  return response.statusCode;
}

async function loadForOneSlice(app, cookie, connections) {
  const start = performance.now();
  let served = 0;
  const client = async () => {
    for (; performance.now() - start < SLICE_MS; served++) assert.equal(await statusOf(app, cookie), 200);
  };
  await Promise.all(Array.from({ length: connections }, client));
  return { served, rate: (served * 1000) / (performance.now() - start) };
}

/** Loads the two servers in turn. `checks` is the number of requests that the gated one served. */
export async function compareThroughput(empty, gated, cookie, { rounds = 100, connections = 8 } = {}) {
  assert.deepEqual([await statusOf(empty, ""), await statusOf(gated, "")], [200, 401]);
  const rates = new Map([empty, gated].map((app) => [app, 0]));
  let checks = 0;
  for (let round = -WARM_UP_ROUNDS; round < rounds; round++) {
    for (const app of round % 2 ? [empty, gated] : [gated, empty]) {
      const { served, rate } = await loadForOneSlice(app, cookie, connections);
      if (app === gated) checks += served;
      // The mean, since a median of short slices would leave out the ones with a garbage collection.
      if (round >= 0) rates.set(app, rates.get(app) + rate / rounds);
    }
  }
  const share = rates.get(gated) / rates.get(empty);
  const row = {
    "Requests at a time": connections,
    Empty: `${figure(rates.get(empty))} a second`,
    Gated: `${figure(rates.get(gated))} a second`,
    Share: `${figure(share * 100)}%`,
    Target: connections > 1 ? verdict(share >= 0.9, "at least 90%") : "none",
  };
  return { row, checks };
}

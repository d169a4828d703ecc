// The gate on the Edge runtime, with the in-memory store: its speed against an empty middleware, and its size.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import path from "node:path";
import { gzipSync } from "node:zlib";
import { createSessionCookies } from "next-saml2/testing";
import { SECRET } from "./support/app.mjs";
import { kilobytes, report, verdict } from "./support/measure.mjs";
import { attributes, BASE_URL, USER } from "./support/messages.mjs";
import { build, compareThroughput, DYNAMIC_PAGE, GATE_OPTIONS, serve } from "./support/next.mjs";

const GATES = {
  empty: "export default function gate() {}",
  gated: `import { createSaml2 } from "next-saml2";\nexport default createSaml2().middleware(${GATE_OPTIONS});`,
};
const folders = Object.entries(GATES).map(([name, gate]) => build(name, { ...DYNAMIC_PAGE, "middleware.js": gate }));

function edgeBundle(folder) {
  const read = (file) => readFileSync(path.join(folder, ".next", file), "utf8");
  return JSON.parse(read("server/middleware-manifest.json")).middleware["/"].files.map(read).join("\n");
}

const [without, ours] = folders.map(edgeBundle);
assert.doesNotMatch(ours, /xmldom|DOMParser|xmldsig|xmlenc/, "the gate's bundle has XML code");
const added = gzipSync(ours).length - gzipSync(without).length;
report("The Edge gate's bundle, gzipped", [
  {
    Empty: kilobytes(gzipSync(without).length),
    "Our share": kilobytes(added),
    Target: verdict(added < 30_000, "under 30 KB"),
  },
]);

const session = { name: USER, attributes: attributes(12), baseUrl: BASE_URL, secret: SECRET };
const cookie = (await createSessionCookies(session)).map(({ name, value }) => `${name}=${value}`).join("; ");
const servers = await Promise.all(folders.map((folder) => serve(folder)));
report("Requests to a dynamic page, with middleware.ts on Edge", [(await compareThroughput(...servers, cookie)).row]);
for (const server of servers) server.stop();
